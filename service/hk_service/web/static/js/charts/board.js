// The panels of one or more results, and the controls that they share.

import { arrange, checkbox, el, fill } from "../dom.js";
import { momentumUnit, unitPicker } from "../units.js";
import { SIGMAS } from "./line.js";
import { createPanel } from "./panel.js";
import { describePanels } from "./panels.js";
import { nearest } from "./theme.js";

const FIRST_PANELS = 12;

export function createBoard(signal, onUnits) {
  const panels = new Map();
  let results = [];
  let limit = FIRST_PANELS;
  let chosenTime = null;

  const normalized = checkbox("Divide by the norm", { onchange: draw });
  let picker = unitPicker({});
  const units = el("span.units");
  const parts = [["Modulus", "modulus"], ["Real part", "real"], ["Imaginary part", "imag"]];
  const part = el("select", { ariaLabel: "Part", onchange: draw }, parts.map((pair) => new Option(...pair)));
  const slider = el("input", { type: "range", min: 0 });
  const time = el("label.check", "Time", slider);
  const help = el("span.muted", `Bands are ±${SIGMAS} standard errors; paler, with the step’s error. Shaded times are not trusted. Drag to zoom.`);
  const controls = el("div.actions", normalized, part, units, time, el("span.gap"), help);
  const grid = el("div.panels");
  const empty = el("div.card.empty", "The curves appear when the first samples are in.");
  const rest = el("button.more", { hidden: true });

  const longest = () => results.map(({ times }) => times).reduce((a, b) => (b.at(-1) > a.at(-1) ? b : a), [0]);

  function setControls() {
    const entries = results.flatMap((result) => Object.values(result.observables));
    controls.hidden = !entries.length;
    empty.hidden = entries.length > 0;
    normalized.hidden = !entries.some((entry) => "normalized" in entry);
    part.hidden = !entries.some((entry) => "real" in entry);
    time.hidden = !entries.some((entry) => entry.dims.length > 1);
    const moment = chosenTime ?? Math.min(...results.map((result) => result.trusted_until ?? 0));
    slider.max = longest().length - 1;
    slider.value = nearest(longest(), moment);
    const choice = { ...picker.choice(), momentum: momentumUnit(results) };
    return { normalized: normalized.control.checked, units: choice, part: part.value, time: moment };
  }

  function draw() {
    const all = describePanels(results, setControls());
    const shown = all.slice(0, limit);
    for (const [key, panel] of panels) {
      if (shown.some((one) => one.key === key)) continue;
      panel.destroy();
      panels.delete(key);
    }
    for (const { key, kind } of shown) if (!panels.has(key)) panels.set(key, createPanel(kind, signal));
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

  return {
    element: el("section.board", controls, grid, empty, rest),
    units: () => picker.choice(),
    offerUnits(offered) {
      picker = unitPicker(offered, () => {
        draw();
        onUnits();
      });
      fill(units, picker.elements);
    },
    update(latest) {
      const changed = latest.some((result, index) => result !== results[index]);
      results = latest;
      if (changed) draw();
    },
  };
}
