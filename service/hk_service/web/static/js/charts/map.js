// A quantity on two axes, as colours.

import { el, fill } from "../dom.js";
import { short } from "../format.js";
import { axis, clipped, nearest, shade } from "./theme.js";

// From dark to light for a quantity of one sign, and from blue over white to red for one of both.
const RISING = [[12, 16, 48], [38, 62, 140], [30, 140, 168], [120, 205, 140], [253, 244, 170]];
const DIVERGING = [[20, 80, 160], [130, 180, 220], [248, 248, 248], [240, 160, 120], [175, 35, 40]];

/** The colours' range, from the trusted times if there are any. Slightly negative noise counts as zero. */
function scaleOf({ x, z, untrusted }) {
  const trusted = z.filter((_, k) => !(x[k] > untrusted?.[0]));
  const values = (trusted.length ? trusted : z).flat();
  const high = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  const signed = values.some((value) => value < -0.25 * high);
  return { low: signed ? -high : 0, high, stops: signed ? DIVERGING : RISING };
}

function paint(chart, { x, y, z }, { low, high, stops }) {
  const { left, top, width, height } = chart.bbox;
  const image = new ImageData(Math.max(1, Math.round(width)), Math.max(1, Math.round(height)));
  const columns = Array.from({ length: image.width }, (_, k) => nearest(x, chart.posToVal(left + k, "x", true)));
  for (let row = 0, at = 0; row < image.height; row++) {
    const j = nearest(y, chart.posToVal(top + row, "y", true));
    for (const i of columns) {
      const level = Math.min(Math.max((z[i][j] - low) / (high - low), 0), 0.9999) * (stops.length - 1);
      const [from, to] = [stops[Math.floor(level)], stops[Math.floor(level) + 1]];
      for (let part = 0; part < 3; part++) image.data[at++] = from[part] + (to[part] - from[part]) * (level % 1);
      image.data[at++] = z[i][j] == null ? 0 : 255;
    }
  }
  chart.ctx.putImageData(image, left, top);
}

export function mapChart(place, readout, size) {
  let panel, scale, chart;

  function draw() {
    paint(chart, panel, scale);
    if (panel.untrusted) shade(chart, Math.max(panel.untrusted[0], panel.x[0]), panel.untrusted[1], "#fff");
  }

  function create() {
    const options = {
      ...size(),
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: { range: () => [panel.y[0], panel.y.at(-1)] } },
      axes: [axis(panel.xLabel, false), axis(panel.yLabel, false)],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [clipped(draw)] },
    };
    return new uPlot(options, [panel.x, panel.x], place);
  }

  return {
    update(next) {
      [panel, scale] = [next, scaleOf(next)];
      if (chart) chart.redraw();
      else chart = create();
      const bar = el("span.ramp");
      bar.style.background = `linear-gradient(to right, ${scale.stops.map((stop) => `rgb(${stop})`)})`;
      fill(readout, el("span", short(scale.low, 2), bar, short(scale.high, 2)));
    },
    resize: () => chart?.setSize(size()),
    destroy: () => chart.destroy(),
  };
}
