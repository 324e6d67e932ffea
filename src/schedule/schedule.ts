import { adaptivePolicy } from "./adaptive.js";
import { fixedPolicy, type Policy, type Schedule } from "./policy.js";

export function policyOf(schedule: Schedule): Policy {
  if (schedule === "adaptive") return adaptivePolicy();
  return typeof schedule === "number" ? fixedPolicy(schedule) : schedule;
}
