// Keeping a view up to date.

import { Refusal } from "./api.js";

export function showTrouble(message) {
  Object.assign(document.getElementById("trouble"), { textContent: message ?? "", hidden: !message });
}

/**
 * Call `step` until `signal` aborts. It returns the seconds to wait before the next call, or nothing when done.
 * Returns a function that asks for the next call at once.
 */
export function poll(step, signal) {
  let wake = () => {};
  let hurried = false;
  const hurry = () => {
    hurried = true;
    wake();
  };
  document.addEventListener("visibilitychange", () => document.hidden || hurry(), { signal });
  (async () => {
    while (!signal.aborted) {
      hurried = false;
      const seconds = await attempt(step, signal);
      if (seconds === undefined) return;
      if (hurried) continue;
      await new Promise((resolve) => {
        wake = resolve;
        if (!document.hidden) setTimeout(resolve, 1000 * seconds);
      });
    }
  })();
  return hurry;
}

async function attempt(step, signal) {
  const start = performance.now();
  try {
    const seconds = await step();
    if (!signal.aborted) showTrouble(null);
    // A large result takes the service a while to merge: leave it most of its time.
    return seconds && Math.max(seconds, (3 * (performance.now() - start)) / 1000);
  } catch (error) {
    if (signal.aborted) return undefined;
    if (!(error instanceof Refusal)) reportError(error);
    const passing = !(error.status >= 400 && error.status < 500) || error.status === 429;
    showTrouble(passing ? `${error.message}. What you see may be out of date; trying again…` : error.message);
    return passing ? 3 : undefined;
  }
}
