// One job: its progress, its warnings, its curves and its spec.

import { specText } from "../api.js";
import { createBoard } from "../charts/board.js";
import { el, heading, refresh } from "../dom.js";
import { duration, isActive, jobName, methodName } from "../format.js";
import { jobActions } from "../parts/actions.js";
import { follow } from "../parts/follow.js";
import { badge, progressBar, samples, timing } from "../parts/status.js";
import { notices, remarks, trustedRange } from "../parts/trust.js";
import { poll } from "../poll.js";

function facts({ job, result }) {
  const cpu = result.provenance.cpu_seconds;
  return [
    ["Progress", samples(job)],
    ["Time", timing(job)],
    ["Trusted", trustedRange(result)],
    ["CPU time", cpu ? duration(cpu) : "–"],
  ];
}

export function jobView(signal, id) {
  const [title, byline, bar, tiles, notes] = ["div", "p.byline", "div", "dl.facts", "div.notes"].map((s) => el(s));
  const [spec, diagnostics] = [el("pre.spec"), el("pre")];
  const board = createBoard(signal);
  const latest = follow(id, signal);
  const actions = jobActions(id, () => hurry());
  const page = el(
    "div",
    { hidden: true },
    title,
    byline,
    el("section.card.summary", tiles, bar, actions.element),
    notes,
    board.element,
    el("details.card", { open: true }, el("summary", "Spec, with every default filled in"), spec),
    el("details.card", el("summary", "Diagnostics and provenance"), diagnostics),
  );

  let specSamples;
  const hurry = poll(async () => {
    const now = await latest();
    const { job, result } = now;
    if (specSamples !== job.samples) spec.textContent = await specText(id, signal);
    specSamples = job.samples;
    page.hidden = false;
    refresh(title, job.state, () => heading(jobName(job), badge(job.state)));
    const submitted = new Date(job.created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    refresh(byline, job.id, () => [`${methodName(job.method)} · ${job.owner} · ${submitted} · `, el("code", id)]);
    refresh(tiles, facts(now), (list) => list.map(([name, value]) => el("div", el("dt", name), el("dd", value))));
    refresh(bar, [job.state, job.progress], () => progressBar(job));
    refresh(notes, remarks(now), notices);
    refresh(diagnostics, { ...result.diagnostics, ...result.provenance }, (data) =>
      Object.entries(data).map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`),
    );
    actions.update(job, result);
    board.update([result]);
    return isActive(job) ? 1 : 5;
  }, signal);
  return page;
}
