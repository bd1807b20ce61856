// The buttons of a job's page.

import { jobPath, request } from "../api.js";
import { el, fill, notice } from "../dom.js";
import { isActive, jobName } from "../format.js";
import { method } from "../kinds.js";

export function jobActions(id, changed) {
  let job;
  const failure = el("div", { role: "alert" });

  function button(selector, text, action) {
    const element = el(selector, { type: "button" }, text);
    element.onclick = async () => {
      element.disabled = true;
      fill(failure);
      await Promise.resolve(action()).catch((error) => fill(failure, notice("bad", error.message)));
      element.disabled = false;
    };
    return element;
  }

  async function post(verb, body) {
    await request(jobPath(id, `/${verb}`), { method: "POST", body: body && JSON.stringify(body) });
    changed();
  }

  async function download(format) {
    // A plain link could not carry the token.
    const response = await request(jobPath(id, `/result?format=${format}`));
    const href = URL.createObjectURL(await response.blob());
    el("a", { href, download: `result-${id}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  async function remove() {
    if (!confirm(`Delete “${jobName(job)}” and its result? This cannot be undone.`)) return;
    await request(jobPath(id), { method: "DELETE" });
    location.hash = "#/jobs";
  }

  const more = el("input", { type: "number", min: 1, required: true, ariaLabel: "Samples to add" });
  const add = button("button", "Extend by", () => more.reportValidity() && post("extend", { samples: more.valueAsNumber }));
  more.onkeydown = (event) => event.key === "Enter" && add.click();
  const extend = el("span.joined", { title: "Four times the samples in all halve the error" }, add, more, el("span.muted", "samples"));
  const cancel = button("button", "Cancel", () => post("cancel"));
  const resume = button("button", "Resume", () => post("resume"));
  const downloads = ["json", "csv"].map((format) =>
    button("button", `Download ${format.toUpperCase()}`, () => download(format)),
  );
  const edit = el("a.button", { href: `#/new/${id}` }, "Edit a copy");
  const bar = el("div.actions", cancel, resume, extend, el("span.gap"), downloads, edit);
  bar.append(button("button.danger", "Delete", remove));

  function update(status, result) {
    if (!job) more.value = status.samples;
    job = status;
    cancel.hidden = !isActive(job);
    resume.hidden = isActive(job) || job.state === "succeeded" || job.samples_done >= job.samples;
    extend.hidden = !method(job.method).sampled || Boolean(result.target_met);
    for (const element of downloads) element.hidden = !result.samples;
  }

  return { element: el("div", bar, failure), update };
}
