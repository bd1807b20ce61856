// Numbers, durations and labels as text.

export const count = (number) => number.toLocaleString("en-US");
export const label = (name, unit) => (unit ? `${name} [${unit}]` : name);
export const jobName = (job) => job.name ?? `Job ${job.id.slice(0, 8)}`;
export const isActive = (job) => job.state === "queued" || job.state === "running";

export function short(number, digits = 4) {
  if (number == null) return "undefined";
  const rounded = Number(number.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

/** The value to the second digit of its error. */
export function withError(value, error) {
  if (value == null || error === 0) return short(value, 7);
  if (error == null) return `${short(value)} ± ?`;
  const decimals = 1 - Math.floor(Math.log10(error));
  if (decimals >= 0 && decimals <= 6) return `${value.toFixed(decimals).replace("-", "−")} ± ${error.toFixed(decimals)}`;
  const digits = 1 + decimals + Math.floor(Math.log10(Math.abs(value)));
  return `${short(value, Math.min(12, Math.max(1, digits)))} ± ${short(error, 2)}`;
}

export function duration(seconds) {
  if (seconds < 1) return "under 1 s";
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${short(seconds / 3600, 2)} h` : `${count(Math.round(seconds / 86400))} days`;
}

export function ago(moment) {
  const seconds = (Date.now() - new Date(moment)) / 1000;
  if (seconds < 90) return "just now";
  return seconds < 86400 ? `${duration(seconds)} ago` : new Date(moment).toLocaleDateString();
}
