// How far a result can be relied on.

import { notice } from "../dom.js";
import { short } from "../format.js";

export const fullyTrusted = (result) => result.trusted_until != null && result.trusted_until >= result.times.at(-1);

export function trustedRange(result) {
  if (!result.samples) return "–";
  if (result.trusted_until == null) return "at no time";
  return fullyTrusted(result) ? "at all times" : `until t = ${short(result.trusted_until)}`;
}

/** Why the job waits or has stopped early, and its result's warnings, as [kind, text]. */
export function remarks({ job, result }) {
  return [
    job.waiting && ["info", `Waiting: ${job.waiting}`],
    job.state === "failed" && ["bad", `Failed: ${job.reason}`],
    job.state === "cancelled" && ["info", `Stopped early: ${job.reason}. What it had computed is kept.`],
    result.target_met && ["good", "The target error was met."],
    ...result.warnings.map((warning) => ["warning", warning]),
  ].filter(Boolean);
}

export const notices = (list) => list.map(([kind, text]) => notice(kind, text));
