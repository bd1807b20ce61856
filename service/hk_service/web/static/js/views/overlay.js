// Several jobs in the same panels.

import { createBoard } from "../charts/board.js";
import { swatch } from "../charts/theme.js";
import { el, heading, refresh } from "../dom.js";
import { isActive, jobName, methodName } from "../format.js";
import { follow } from "../parts/follow.js";
import { badge, samples } from "../parts/status.js";
import { notices, remarks, trustedRange } from "../parts/trust.js";
import { poll } from "../poll.js";

function key({ job, trusted }, index) {
  const link = el("a", { href: `#/jobs/${job.id}` }, jobName(job));
  const about = el("small", `${methodName(job.method)} · ${samples(job)} · trusted ${trusted}`);
  return el("li", swatch(index), el("div", link, about), badge(job.state));
}

export function overlayView(signal, ids = "") {
  const followers = ids.split(",").filter(Boolean).map((id) => follow(id, signal));
  const [legend, notes] = [el("ul.card.legend"), el("div.notes")];
  const board = createBoard(signal);
  poll(async () => {
    const all = await Promise.all(followers.map((latest) => latest()));
    const keys = all.map(({ job, result }) => ({ job, trusted: trustedRange(result) }));
    const named = all.flatMap((now) => remarks(now).map(([kind, text]) => [kind, `${jobName(now.job)}: ${text}`]));
    refresh(legend, keys, () => keys.map(key));
    refresh(notes, named, notices);
    board.update(all.map(({ result }) => result));
    return all.some(({ job }) => isActive(job)) ? 2 : 5;
  }, signal);
  return [heading("Overlay"), legend, notes, board.element];
}
