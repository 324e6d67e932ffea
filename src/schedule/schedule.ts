import { adaptivePolicy } from "./adaptive.js";
import { ExperiencedPolicy, type Experience } from "./experience.js";
import { fixedPolicy, type Policy, type Schedule } from "./policy.js";

/** Without `experience`, an adaptive policy starts from nothing. */
export function policyOf(schedule: Schedule, experience?: Experience, leastWork = 0): Policy {
  if (schedule === "adaptive")
    return experience ? new ExperiencedPolicy(adaptivePolicy(), experience, leastWork) : adaptivePolicy();
  return typeof schedule === "number" ? fixedPolicy(schedule) : schedule;
}
