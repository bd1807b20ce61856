// One job: its progress, its warnings, its curves and its spec.

import { legendOf, specText, wholeId } from "../api.js";
import { createBoard } from "../charts/board.js";
import { el, heading, refresh } from "../dom.js";
import { duration, isActive, jobName } from "../format.js";
import { method } from "../kinds.js";
import { jobActions } from "../parts/actions.js";
import { follow } from "../parts/follow.js";
import { scaleList } from "../parts/scales.js";
import { createSpectrum } from "../parts/spectrum.js";
import { badge, progressBar, samples, timing } from "../parts/status.js";
import { notices, remarks, trustedRange } from "../parts/trust.js";
import { poll } from "../poll.js";

function facts({ job, result }, units) {
  const cpu = result.provenance.cpu_seconds;
  return [
    ["Progress", samples(job)],
    ["Time", timing(job)],
    ["Error bars hold", trustedRange(result, units)],
    ["CPU time", cpu ? duration(cpu) : "–"],
  ];
}

export function jobView(signal, id) {
  const [title, byline, bar, tiles, notes] = ["div", "p.byline", "div", "dl.facts", "div.notes"].map((s) => el(s));
  const [spec, diagnostics] = [el("pre.spec"), el("pre")];
  const board = createBoard(signal, () => hurry());
  const spectrum = createSpectrum(id, signal);
  const scales = el("div");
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
    spectrum.element,
    scales,
    el("details.card", el("summary", "Spec, in atomic units and with every default filled in"), spec),
    el("details.card", el("summary", "Diagnostics and provenance"), diagnostics),
  );

  let specSamples;
  const hurry = poll(async () => {
    const whole = await wholeId(id, signal);
    if (whole !== id) return location.replace(`#/jobs/${whole}`);
    const now = await latest();
    if (specSamples == null) board.offerUnits((await legendOf([id], signal)).units);
    const { job, result } = now;
    if (specSamples !== job.samples) spec.textContent = await specText(id, signal);
    specSamples = job.samples;
    page.hidden = false;
    refresh(title, job.state, () => heading(jobName(job), badge(job.state)));
    const submitted = new Date(job.created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    refresh(byline, job.id, () => [`${method(job.method).title} · ${job.owner} · ${submitted} · `, el("code", id)]);
    refresh(tiles, facts(now, board.units()), (list) => list.map(([name, value]) => el("div", el("dt", name), el("dd", value))));
    refresh(bar, [job.state, job.progress], () => progressBar(job));
    refresh(notes, remarks(now), notices);
    refresh(diagnostics, { ...result.diagnostics, ...result.provenance }, (data) =>
      Object.entries(data).map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`),
    );
    actions.update(job, result);
    board.update([result]);
    spectrum.update(result, board.units().energy?.name);
    refresh(scales, result.scales ?? null, (found) => found && el("section.card", scaleList(found)));
    return isActive(job) ? 1 : 5;
  }, signal);
  return page;
}
