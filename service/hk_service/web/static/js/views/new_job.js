// A new job, from an example or from another job's spec. The service checks the text as it is typed.

import { json, specText } from "../api.js";
import { el, fill, heading, notice } from "../dom.js";
import { count, duration } from "../format.js";
import { createEditor } from "../parts/editor.js";
import { formatOf, lineOf } from "../parts/locate.js";
import { poll } from "../poll.js";

// An edited text outlives a reload, or a look at another view.
const DRAFT = "herman-kluk draft";

export function newJobView(signal, copyOf) {
  let timer;
  let pending = new AbortController();
  const verdict = el("div.verdict", { ariaLive: "polite" });
  const examples = el("ul.examples.card.flush");
  const run = el("button.primary", { onclick: submit }, "Run job");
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
    editor.mark(problems, loud);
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
      const { spec, cpu_seconds, notes } = await send("v1/check", abort);
      const work = spec.method === "exact" ? "" : ` for ${count(spec.sampling.samples)} samples`;
      const cost = notice("good", `Ready to run. Estimated time on one core${work}: ${duration(cpu_seconds)}.`);
      fill(verdict, cost, notes.map((note) => notice("warning", note)));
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
    const copy = copyOf && (await specText(copyOf, signal));
    const choice = ({ name, summary, text }) =>
      el("button", { value: text, onclick: () => replaceDraft(text) }, el("b", name), el("small", summary));
    fill(examples, list.map((example) => el("li", choice(example))));
    if (!(copy && replaceDraft(copy))) load(sessionStorage.getItem(DRAFT) || list[0].text);
    history.replaceState(null, "", "#/new");
  }, signal);

  signal.addEventListener("abort", stopChecking);
  const hint = el("span.muted", "JSON, YAML or TOML. Pick an example, or paste your own.");
  const form = el("div", editor.element, verdict, el("div.actions", run, hint));
  return [heading("New job"), el("div.composer", examples, form)];
}
