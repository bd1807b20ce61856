import { json } from "../api.js";
import { el, heading, refresh } from "../dom.js";
import { ago } from "../format.js";
import { badge } from "../parts/status.js";
import { poll } from "../poll.js";

function card(worker) {
  const lost = worker.state === "lost";
  return el(
    "section.card.worker",
    el("header", el("h2", worker.host), badge(worker.state)),
    el("code.muted", worker.name),
    el("progress.running", { max: worker.slots, value: lost ? 0 : worker.busy, ariaLabel: "Busy processes" }),
    el("div", lost ? `${worker.slots} processes` : `${worker.busy} of ${worker.slots} processes busy`),
    el("small", `version ${worker.version} · engine ${worker.engine_version} · seen ${worker.last_seen}`),
  );
}

export function workersView(signal) {
  const cards = el("div.workers");
  poll(async () => {
    const { workers } = await json("v1/workers", { signal });
    const shown = workers.map((worker) => ({ ...worker, last_seen: ago(worker.last_seen) }));
    refresh(cards, shown, () =>
      shown.length ? shown.map(card) : el("div.card.empty", "No worker has joined, so jobs will wait."),
    );
    return 2;
  }, signal);
  const hint = el("p.muted", "Another machine joins with ", el("code", "hk worker --redis-url URL"), ".");
  return [heading("Workers"), cards, hint];
}
