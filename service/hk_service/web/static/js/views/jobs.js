// The list of jobs, from which some can be picked for an overlay.

import { json } from "../api.js";
import { arrange, el, heading, refresh } from "../dom.js";
import { ago, isActive, jobName } from "../format.js";
import { method } from "../kinds.js";
import { badge, progressBar, samples, timing } from "../parts/status.js";
import { poll } from "../poll.js";

const PAGE = 50;
const STATES = ["queued", "running", "succeeded", "failed", "cancelled"];

function createRow(job, onchange) {
  const pick = el("input", { type: "checkbox", ariaLabel: `Select ${jobName(job)}`, onchange });
  const [state, progress, time, created] = ["state", "progress", "time", "created"].map((name) => el(`td.${name}`));
  const link = el("a", { href: `#/jobs/${job.id}` }, jobName(job));
  const name = el("td.name", link, el("small", `${method(job.method).title} · `, el("code", job.id)));
  const element = el("tr", el("td.pick", pick), name, el("td.owner", job.owner), state, progress, time, created);
  function update(now) {
    refresh(state, now.state, badge);
    refresh(progress, now, () => [progressBar(now), el("small", now.waiting ?? samples(now))]);
    refresh(time, timing(now), String);
    refresh(created, ago(now.created), String);
  }
  return { element, update };
}

async function fetchJobs(filters, wanted, signal) {
  const jobs = [];
  let cursor = null;
  do {
    const query = Object.entries({ ...filters, limit: PAGE, cursor }).filter(([, value]) => value);
    const page = await json(`v1/jobs?${new URLSearchParams(query)}`, { signal });
    jobs.push(...page.jobs);
    cursor = page.next;
  } while (cursor && jobs.length < wanted);
  return { jobs, more: Boolean(cursor) };
}

export function jobsView(signal) {
  const rows = new Map();
  const picked = new Set();
  let wanted = PAGE;

  const search = el("input", { type: "search", placeholder: "Search by name", ariaLabel: "Name", maxLength: 200 });
  const state = el("select", { ariaLabel: "State" }, new Option("All states", ""), STATES.map((s) => new Option(s)));
  const overlay = el("button", { disabled: true, title: "Select two or more jobs" }, "Overlay");
  const body = el("tbody");
  const titles = ["", "Job", "Owner", "State", "Progress", "Time", "Submitted"];
  const table = el("table.jobs", { hidden: true }, el("thead", el("tr", titles.map((t) => el("th", t)))), body);
  const empty = el("div.empty", "Loading…");
  const older = el("button.more", { hidden: true }, "Show older jobs");

  function rowOf(job) {
    const onchange = ({ target }) => {
      picked[target.checked ? "add" : "delete"](job.id);
      overlay.disabled = picked.size < 2;
      overlay.textContent = picked.size ? `Overlay (${picked.size})` : "Overlay";
    };
    if (!rows.has(job.id)) rows.set(job.id, createRow(job, onchange));
    rows.get(job.id).update(job);
    return rows.get(job.id).element;
  }

  const hurry = poll(async () => {
    const { jobs, more } = await fetchJobs({ name: search.value, state: state.value }, wanted, signal);
    arrange(body, jobs.map(rowOf));
    table.hidden = !jobs.length;
    empty.hidden = jobs.length > 0;
    older.hidden = !more;
    refresh(empty, Boolean(search.value || state.value), (filtered) =>
      filtered ? "No job matches." : ["No jobs yet. ", el("a", { href: "#/new" }, "Start from an example.")],
    );
    return jobs.some(isActive) ? 1 : 4;
  }, signal);

  search.oninput = state.onchange = hurry;
  overlay.onclick = () => (location.hash = `#/overlay/${[...picked].join(",")}`);
  older.onclick = () => {
    wanted += PAGE;
    hurry();
  };
  return [
    heading("Jobs", el("a.button.primary", { href: "#/new" }, "New job")),
    el("div.actions", search, state, el("span.gap"), overlay),
    el("div.card.flush", table, empty),
    older,
  ];
}
