// Several jobs in the same panels.

import { legendOf } from "../api.js";
import { createBoard } from "../charts/board.js";
import { swatch } from "../charts/theme.js";
import { el, heading, refresh } from "../dom.js";
import { isActive, jobName } from "../format.js";
import { method } from "../kinds.js";
import { follow } from "../parts/follow.js";
import { badge, samples } from "../parts/status.js";
import { notices, remarks, trustedRange } from "../parts/trust.js";
import { poll } from "../poll.js";

function key({ job, label, trusted }, index) {
  const link = el("a", { href: `#/jobs/${job.id}` }, label);
  const facts = [!label.includes(jobName(job)) && job.name, method(job.method).title, samples(job), `error bars hold ${trusted}`];
  return el("li", swatch(index), el("div", link, el("small", facts.filter(Boolean).join(" · "))), badge(job.state));
}

/** A remark that several jobs share is said once, after all their labels. */
function labelled(all, labels) {
  const shared = new Map();
  all.forEach((now, index) => {
    for (const [kind, text] of remarks(now).filter(([kind]) => kind !== "good.summing-up")) shared.set(text, [kind, [...(shared.get(text)?.[1] ?? []), labels[index]]]);
  });
  return [...shared].map(([text, [kind, owners]]) => [kind, `${owners.join("; ")}: ${text}`]);
}

export function overlayView(signal, list = "") {
  const ids = list.split(",").filter(Boolean);
  const followers = ids.map((id) => follow(id, signal));
  const [legend, notes] = [el("ul.card.legend"), el("div.notes")];
  const board = createBoard(signal, () => hurry());
  let labels;
  const hurry = poll(async () => {
    const all = await Promise.all(followers.map((latest) => latest()));
    if (!labels) {
      const found = await legendOf(ids, signal);
      labels = found.labels;
      board.offerUnits(found.units);
    }
    const keys = all.map(({ job, result }, k) => ({ job, label: labels[k], trusted: trustedRange(result, board.units()) }));
    refresh(legend, keys, () => keys.map(key));
    refresh(notes, labelled(all, labels), notices);
    board.update(all.map(({ result }) => result));
    return all.some(({ job }) => isActive(job)) ? 2 : 5;
  }, signal);
  return [heading("Overlay"), legend, notes, board.element];
}
