// A job's state and progress, as the list and the job's page both show them.

import { el } from "../dom.js";
import { count, duration, isActive } from "../format.js";
import { method } from "../kinds.js";

export const badge = (state) => el(`span.badge.${state}`, state);

export function progressBar(job) {
  return el(`progress.${job.state}`, { max: 1, value: job.progress, ariaLabel: "Progress" });
}

export function samples(job) {
  const { sampled, summary } = method(job.method);
  if (!sampled) return summary;
  const done = count(job.samples_done);
  return job.samples_done === job.samples ? `${done} samples` : `${done} of ${count(job.samples)} samples`;
}

export function timing(job) {
  if (isActive(job)) return job.seconds_left == null ? "–" : `${duration(job.seconds_left)} left`;
  if (!job.started || !job.finished) return "–";
  return `took ${duration((new Date(job.finished) - new Date(job.started)) / 1000)}`;
}
