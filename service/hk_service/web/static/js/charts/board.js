// The panels of one or more results, and the controls that they share.

import { arrange, checkbox, el, fill } from "../dom.js";
import { SIGMAS, lineChart } from "./line.js";
import { mapChart } from "./map.js";
import { describePanels } from "./panels.js";
import { nearest, swatch } from "./theme.js";

const FIRST_PANELS = 12;

function createPanel(kind) {
  const [title, place, readout] = [el("figcaption"), el("div.chart"), el("div.readout")];
  const size = () => ({ width: place.clientWidth, height: place.clientHeight });
  const chart = (kind === "map" ? mapChart : lineChart)(place, readout, size);
  const observer = new ResizeObserver(chart.resize);
  return {
    element: el(`figure.card.panel.${kind}`, title, place, readout),
    update(panel) {
      const about = [panel.unit, panel.caption].filter(Boolean).join(" · ");
      fill(title, panel.index != null && swatch(panel.index), el("b", panel.title), el("span.muted", about));
      chart.update(panel);
      observer.observe(place);
    },
    resize: chart.resize,
    destroy() {
      observer.disconnect();
      chart.destroy();
    },
  };
}

export function createBoard(signal) {
  const panels = new Map();
  let results = [];
  let limit = FIRST_PANELS;
  let chosenTime = null;

  const normalized = checkbox("Divide by the norm", { onchange: draw });
  const femtoseconds = checkbox("Time in fs", { onchange: draw });
  const parts = [["Modulus", "modulus"], ["Real part", "real"], ["Imaginary part", "imag"]];
  const part = el("select", { ariaLabel: "Part", onchange: draw }, parts.map((pair) => new Option(...pair)));
  const slider = el("input", { type: "range", min: 0 });
  const time = el("label.check", "Time", slider);
  const help = el("span.muted", `Bands are ±${SIGMAS} standard errors. Shaded times are not trusted. Drag to zoom.`);
  const controls = el("div.actions", normalized, femtoseconds, part, time, el("span.gap"), help);
  const grid = el("div.panels");
  const empty = el("div.card.empty", "The curves appear when the first samples are in.");
  const rest = el("button.more", { hidden: true });

  const longest = () => results.map(({ times }) => times).reduce((a, b) => (b.at(-1) > a.at(-1) ? b : a), [0]);

  function setControls() {
    const entries = results.flatMap((result) => Object.values(result.observables));
    controls.hidden = !entries.length;
    empty.hidden = entries.length > 0;
    normalized.hidden = !entries.some((entry) => "normalized" in entry);
    femtoseconds.hidden = !results.every((result) => result.time_unit);
    part.hidden = !entries.some((entry) => "real" in entry);
    time.hidden = !entries.some((entry) => entry.dims.length > 1);
    const moment = chosenTime ?? Math.min(...results.map((result) => result.trusted_until ?? 0));
    slider.max = longest().length - 1;
    slider.value = nearest(longest(), moment);
    const [divided, inFs] = [normalized, femtoseconds].map((box) => box.control.checked);
    return { normalized: divided, femtoseconds: inFs, part: part.value, time: moment };
  }

  function draw() {
    const all = describePanels(results, setControls());
    const shown = all.slice(0, limit);
    for (const [key, panel] of panels) {
      if (shown.some((one) => one.key === key)) continue;
      panel.destroy();
      panels.delete(key);
    }
    for (const { key, kind } of shown) if (!panels.has(key)) panels.set(key, createPanel(kind));
    arrange(grid, shown.map(({ key }) => panels.get(key).element));
    for (const one of shown) panels.get(one.key).update(one);
    Object.assign(rest, { hidden: all.length <= limit, textContent: `Show ${all.length - limit} more` });
  }

  slider.oninput = () => {
    chosenTime = longest()[slider.value];
    draw();
  };
  rest.onclick = () => {
    limit = Infinity;
    draw();
  };
  const redraw = () => panels.forEach((panel) => panel.resize());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
  signal.addEventListener("abort", () => panels.forEach((panel) => panel.destroy()));

  return {
    element: el("section.board", controls, grid, empty, rest),
    update(latest) {
      const changed = latest.some((result, index) => result !== results[index]);
      results = latest;
      if (changed) draw();
    },
  };
}
