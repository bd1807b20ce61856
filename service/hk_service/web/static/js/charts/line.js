// Curves with error bands. Drag to zoom, and double-click to zoom out.
//
// A trace without errors has a `name`, and one with a `base` is filled down to it. A panel may fix its `range`
// of heights, and have `marks` at some x.

import { el, fill } from "../dom.js";
import { short, withError } from "../format.js";
import { axis, clipped, colour, css, nearest, shade, swatch } from "./theme.js";

export const SIGMAS = 2;

// The step's error is no noise, so it widens the band by its plain size.
const reach = ({ error, step }, k) => SIGMAS * (error?.[k] ?? 0) + (step?.[k] ?? 0);

function extent(traces, keep) {
  let [low, high] = [Infinity, -Infinity];
  for (const trace of traces) {
    trace.y.forEach((y, k) => {
      if (y == null || !keep(trace, trace.x[k])) return;
      low = Math.min(low, y - reach(trace, k));
      high = Math.max(high, y + reach(trace, k));
    });
  }
  return [low, high];
}

/** What is in view, except that untrusted values may leave the panel before they flatten the rest. */
function heightRange(traces, { min, max }) {
  const inView = (_, x) => x >= (min ?? -Infinity) && x <= (max ?? Infinity);
  let [low, high] = extent(traces, inView);
  const [bottom, top] = extent(traces, (trace, x) => inView(trace, x) && !(x > trace.untrusted?.[0]));
  if (low > high) return [0, 1];
  if (top > bottom && high - low > 5 * (top - bottom)) {
    [low, high] = [Math.max(low, bottom - 2 * (top - bottom)), Math.min(high, top + 2 * (top - bottom))];
  }
  const margin = Math.max(0.06 * (high - low), 1e-7 * Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

function fillBetween(chart, { x, y, index }, lower, upper, globalAlpha) {
  const path = new Path2D();
  const known = [...x.keys()].filter((k) => y[k] != null);
  const lineTo = (height) => (k) => path.lineTo(chart.valToPos(x[k], "x", true), chart.valToPos(height(k), "y", true));
  known.forEach(lineTo(upper));
  known.reverse().forEach(lineTo(lower));
  Object.assign(chart.ctx, { fillStyle: colour(index), globalAlpha });
  chart.ctx.fill(path);
}

function drawBands(chart, trace) {
  const { y, error, step, base } = trace;
  const edge = (sign, errors) => (k) => y[k] + sign * reach(errors, k);
  if (base != null) fillBetween(chart, trace, () => base, (k) => y[k], 0.22);
  if (error) fillBetween(chart, trace, edge(-1, { error }), edge(1, { error }), 0.22);
  for (const sign of step ? [-1, 1] : []) fillBetween(chart, trace, edge(sign, { error }), edge(sign, trace), 0.1);
}

function drawMarks({ ctx, bbox, valToPos }, marks) {
  Object.assign(ctx, { fillStyle: colour(1), globalAlpha: 1 });
  for (const x of marks) ctx.fillRect(valToPos(x, "x", true) - devicePixelRatio / 2, bbox.top, devicePixelRatio, 8 * devicePixelRatio);
}

/** Digits that the step's error voids are not shown. */
function reading({ y, error, step, name, base }, k) {
  if (name) return base == null ? `${name} = ${short(y[k])}` : name;
  return step?.[k] > error[k] ? `${withError(y[k], step[k])} (step)` : withError(y[k], error[k]);
}

export function lineChart(place, readout, size) {
  let panel, chart;

  function drawBehind() {
    for (const trace of panel.traces) {
      const style = panel.traces.length > 1 ? colour(trace.index) : css("--muted");
      if (trace.untrusted) shade(chart, Math.max(trace.untrusted[0], trace.x[0]), trace.untrusted[1], style);
      drawBands(chart, trace);
    }
    drawMarks(chart, panel.marks ?? []);
  }

  /** The values under the pointer, or else the last ones. */
  function read() {
    const { idx } = chart.cursor;
    const at = chart.data[0][idx] ?? chart.data[0].at(-1);
    const values = panel.traces.map((trace) => {
      const { x, index, untrusted } = trace;
      const k = nearest(x, at);
      const where = x[k] === at ? "" : ` at ${short(x[k])}`;
      const doubt = x[k] > untrusted?.[0] ? " (not trusted)" : "";
      return el("span", swatch(index), reading(trace, k), el("span.muted", where + doubt));
    });
    fill(readout, el("span.muted", `${panel.xLabel.split(" ")[0]} = ${short(at, 6)}`), values);
  }

  function create(data) {
    const series = panel.traces.map(({ index, x }) => ({
      stroke: () => colour(index),
      width: 1.6,
      points: { show: x.length <= 30, size: 5, fill: () => colour(index) },
      pxAlign: 0,
    }));
    const options = {
      ...size(),
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false },
      scales: { x: { time: false }, y: { range: (self) => panel.range ?? heightRange(panel.traces, self.scales.x) } },
      axes: [axis(panel.xLabel), axis(undefined)],
      series: [{}, ...series],
      hooks: { drawAxes: [clipped(drawBehind)], setCursor: [read] },
    };
    return new uPlot(options, data, place);
  }

  return {
    update(next) {
      const members = (one) => one && [one.xLabel, ...one.traces.map((trace) => trace.index)].join();
      const same = members(next) === members(panel);
      const data = uPlot.join(next.traces.map(({ x, y }) => [x, y]));
      panel = next;
      if (same) {
        const { min, max } = chart.scales.x;
        const zoomed = min != null && (min > chart.data[0][0] || max < chart.data[0].at(-1));
        chart.setData(data, !zoomed);
        if (zoomed) chart.setScale("x", { min, max }); // keeps the zoom, and fits the height anew
      } else {
        chart?.destroy();
        chart = create(data);
      }
      read();
    },
    resize: () => chart?.setSize(size()),
    destroy: () => chart?.destroy(),
  };
}
