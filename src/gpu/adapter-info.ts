export interface AdapterInfo {
  /** As the driver gives it. Browsers may say little. */
  name: string;
  /** Whether it is known to run on the CPU. */
  software: boolean;
  /** Whether stage one scans with subgroups. */
  subgroups: boolean;
  /** The fewest invocations in a subgroup, where the adapter says. */
  subgroupSize?: number;
}
