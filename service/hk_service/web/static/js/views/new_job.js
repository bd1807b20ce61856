// A new job, from an example or from another job's spec. The service checks the text as it is typed.

import { jobPath, json } from "../api.js";
import { el, fill, heading, notice } from "../dom.js";
import { count, duration } from "../format.js";
import { method } from "../kinds.js";
import { createCut } from "../parts/cut.js";
import { createEditor } from "../parts/editor.js";
import { formatOf, lineOf } from "../parts/locate.js";
import { scaleList } from "../parts/scales.js";
import { poll } from "../poll.js";

// An edited text outlives a reload, or a look at another view.
const DRAFT = "herman-kluk draft";

export function newJobView(signal, copyOf) {
  let timer;
  let pending = new AbortController();
  const verdict = el("div.verdict", { ariaLive: "polite" });
  const examples = el("ul.examples.card.flush");
  const run = el("button.primary", { onclick: submit }, "Run job");
  const cut = createCut(signal, (query) => send(`v1/cut?${query}`, pending.signal));
  const editor = createEditor(() => {
    sessionStorage.setItem(DRAFT, editor.text);
    stopChecking();
    timer = setTimeout(check, 600);
  });

  function stopChecking() {
    clearTimeout(timer);
    pending.abort();
    pending = new AbortController();
  }

  function send(path, abort) {
    return json(path, { method: "POST", body: editor.text, format: formatOf(editor.text), signal: abort });
  }

  function refuse(error, loud) {
    const listed = error.problems?.length ? error.problems : [{ field: "", message: error.message }];
    const problems = listed.map((problem) => ({ ...problem, line: lineOf(editor.text, problem) }));
    problems.sort((a, b) => (a.line ?? Infinity) - (b.line ?? Infinity) || 0);
    editor.mark(problems, loud);
    cut.hide();
    const place = ({ field, line }) =>
      line == null
        ? field && el("code", `${field}: `)
        : el("button.link", { onclick: () => editor.goTo(line) }, `Line ${line + 1}${field && `, ${field}`}:`);
    fill(verdict, problems.map((problem) => notice("bad", place(problem), " ", problem.message)));
    if (loud && problems[0].line != null) editor.goTo(problems[0].line);
  }

  async function check() {
    const { signal: abort } = pending;
    try {
      const { spec, cpu_seconds, notes, warnings = [], scales } = await send("v1/check", abort);
      const work = method(spec.method).sampled ? ` for ${count(spec.sampling.samples)} samples` : "";
      const opening = warnings.length ? "This can run, but read the warnings." : "Ready to run.";
      const cost = notice(warnings.length ? "info" : "good", `${opening} Estimated time on one core${work}: ${duration(cpu_seconds)}.`);
      const remarks = notes.map((note) => notice(warnings.includes(note) ? "warning" : "info", note));
      fill(verdict, cost, remarks, scales && scaleList(scales));
      await cut.load();
    } catch (error) {
      if (!abort.aborted) refuse(error, false);
    }
  }

  async function submit() {
    stopChecking();
    run.disabled = true;
    try {
      const job = await send("v1/jobs");
      sessionStorage.removeItem(DRAFT);
      if (!signal.aborted) location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      refuse(error, true);
    }
    run.disabled = false;
  }

  function load(text) {
    for (const button of examples.querySelectorAll("button")) button.ariaPressed = String(button.value === text);
    editor.text = text;
    stopChecking();
    check();
  }

  function replaceDraft(text) {
    if (sessionStorage.getItem(DRAFT) && !confirm("Discard the spec that you were editing?")) return false;
    sessionStorage.removeItem(DRAFT);
    load(text);
    return true;
  }

  poll(async () => {
    const list = await json("static/examples.json", { signal });
    const copy = copyOf && (await json(jobPath(copyOf, "/source"), { signal })).text;
    const choice = ({ name, summary, text }) =>
      el("button", { value: text, onclick: () => replaceDraft(text) }, el("b", name), el("small", summary));
    fill(examples, list.map((example) => el("li", choice(example))));
    if (!(copy && replaceDraft(copy))) load(sessionStorage.getItem(DRAFT) || list[0].text);
    history.replaceState(null, "", "#/new");
  }, signal);

  signal.addEventListener("abort", stopChecking);
  const hint = el("span.muted", "JSON, YAML or TOML. Pick an example, or paste your own.");
  const form = el("div", editor.element, verdict, el("div.actions", run, hint), cut.element);
  return [heading("New job"), el("div.composer", examples, form)];
}
