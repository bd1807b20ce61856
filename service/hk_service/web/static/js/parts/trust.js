// How far a result can be relied on.

import { notice } from "../dom.js";
import { short } from "../format.js";
import { convert } from "../units.js";

const TONES = { good: "good", caution: "warning", bad: "bad" };

export const fullyTrusted = (result) => result.trusted_until != null && result.trusted_until >= result.times.at(-1);

export function trustedRange(result, units) {
  if (!result.samples) return "–";
  if (result.trusted_until == null) return "at no time";
  const { size, name } = convert(result.time_unit, units);
  return fullyTrusted(result) ? "at all times" : `until t = ${short(result.trusted_until / size)} ${name}`.trim();
}

/** Why the job waits or has stopped early, its result's verdict and its warnings, as [kind, text]. */
export function remarks({ job, result }) {
  const stopped = job.state === "failed" || job.state === "cancelled";
  // The result says it too, for those who read it without the job.
  const warnings = result.warnings.filter((warning) => !(stopped && warning.includes(job.reason)));
  // A table marks untrusted times with a star, and the page shades them.
  const verdict = result.verdict?.text.replace(" (*)", "").replace("* marks later times", "later times are shaded");
  return [
    job.waiting && ["info", `Waiting: ${job.waiting}`.replace(": waiting", "")],
    job.state === "failed" && ["bad", `Failed: ${job.reason}`],
    job.state === "cancelled" && ["info", `Stopped early: ${job.reason}. What it had computed is kept.`],
    result.target_met && ["good", "The target error was met."],
    verdict && [`${TONES[result.verdict.level]}.summing-up`, verdict],
    ...warnings.map((warning) => ["warning", warning]),
  ].filter(Boolean);
}

export const notices = (list) => list.map(([kind, text]) => notice(kind, text));
