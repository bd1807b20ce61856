// A cut through the potential of the spec in the editor, with the initial packet on it.

import { createPanel } from "../charts/panel.js";
import { el, fill } from "../dom.js";
import { label } from "../format.js";

/** The packet stands on its classical energy. Wells and barriers are in view, and the walls leave the panel. */
function describe({ q, potential, packet, energy, length_unit, energy_unit }, coordinate) {
  const underPacket = potential.filter((value, k) => value != null && packet[k] > 0.1);
  const turning = (sign) => potential.filter((value, k) => value != null && [-1, 1].every((side) => sign * (value - potential[k + side]) > 0));
  const lowest = Math.min(...underPacket, ...turning(-1));
  const depth = Math.max(energy - lowest, Math.max(...underPacket) - energy) || 1;
  const barrier = Math.min(Math.max(...turning(1)), energy + 5 * depth);
  const traces = [
    { x: q, y: potential, index: 0, name: "V" },
    { x: q, y: packet.map((share) => (share > 1e-4 ? energy + 0.5 * depth * share : null)), index: 1, base: energy, name: "initial packet, on its energy" },
  ];
  const range = [lowest - 0.08 * depth, Math.max(energy + 0.8 * depth, barrier + 0.1 * depth)];
  return { title: "Potential", unit: energy_unit, xLabel: label(`q${coordinate}`, length_unit), traces, range };
}

/** `fetchCut(query)` sends the editor's text. */
export function createCut(signal, fetchCut) {
  const coordinate = el("select", { ariaLabel: "Coordinate of the cut", onchange: load });
  const control = el("label.check", "Cut along", coordinate);
  const panel = createPanel("line", signal);
  const element = el("div.cut", { hidden: true }, panel.element, el("div.actions", control));

  async function load() {
    const along = coordinate.value || 1;
    try {
      const cut = await fetchCut(`coordinate=${along}`);
      const options = Array.from({ length: cut.dimension }, (_, k) => new Option(`q${k + 1}`, k + 1, false, k + 1 == along));
      fill(coordinate, options);
      control.hidden = cut.dimension < 2;
      element.hidden = cut.energy == null;
      if (!element.hidden) panel.update(describe(cut, along));
    } catch (error) {
      if (error.name === "AbortError") return;
      element.hidden = true;
      // The spec may have fewer coordinates now.
      if (along > 1) {
        fill(coordinate);
        await load();
      }
    }
  }

  return { element, load, hide: () => (element.hidden = true) };
}
