// A chart in a card, with a title above it and its readout below.

import { el, fill } from "../dom.js";
import { lineChart } from "./line.js";
import { mapChart } from "./map.js";
import { swatch } from "./theme.js";

export function createPanel(kind, signal) {
  const [title, place, readout] = [el("figcaption"), el("div.chart"), el("div.readout")];
  const size = () => ({ width: place.clientWidth, height: place.clientHeight });
  const chart = (kind === "map" ? mapChart : lineChart)(place, readout, size);
  const observer = new ResizeObserver(chart.resize);
  const scheme = matchMedia("(prefers-color-scheme: dark)");

  function destroy() {
    signal.removeEventListener("abort", destroy);
    scheme.removeEventListener("change", chart.resize);
    observer.disconnect();
    chart.destroy();
  }

  signal.addEventListener("abort", destroy);
  scheme.addEventListener("change", chart.resize);
  return {
    element: el(`figure.card.panel.${kind}`, title, place, readout),
    update(panel) {
      const about = [panel.unit, panel.caption].filter(Boolean).join(" · ");
      fill(title, panel.index != null && swatch(panel.index), el("b", panel.title), el("span.muted", about));
      chart.update(panel);
      observer.observe(place);
    },
    destroy,
  };
}
