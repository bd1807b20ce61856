// The charts' colours, which come from the style sheet so that they follow light and dark mode.

import { el } from "../dom.js";
import { short } from "../format.js";

const SERIES = 7;
const FONT = "system-ui, sans-serif";
const variable = (index) => `--series-${index % SERIES}`;

export const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
export const colour = (index) => css(variable(index));

export function swatch(index) {
  const element = el("span.swatch");
  element.style.background = `var(${variable(index)})`;
  return element;
}

export function axis(label, grid = true) {
  return {
    label,
    labelSize: 20,
    labelFont: `12px ${FONT}`,
    font: `12px ${FONT}`,
    stroke: () => css("--muted"),
    grid: { show: grid, stroke: () => css("--grid"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => ticks.map((tick) => short(tick, 12)),
    size: (_, ticks, index) => (index ? 14 + 7 * Math.max(3, ...(ticks ?? []).map((tick) => tick.length)) : 26),
  };
}

/** Veil a chart from the time `start` to the time `end`. */
export function shade(chart, start, end, style) {
  const { ctx, bbox } = chart;
  const [left, right] = [start, end].map((time) => chart.valToPos(time, "x", true));
  Object.assign(ctx, { fillStyle: style, strokeStyle: style, globalAlpha: 0.12, lineWidth: devicePixelRatio });
  ctx.fillRect(left, bbox.top, right - left, bbox.height);
  ctx.globalAlpha = 0.8;
  ctx.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
  ctx.stroke(new Path2D(`M${left} ${bbox.top}v${bbox.height}`));
  ctx.setLineDash([]);
}

/** A uPlot hook that draws inside the axes and leaves the canvas as it found it. */
export function clipped(draw) {
  return (chart) => {
    const { ctx, bbox } = chart;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    draw(chart);
    ctx.restore();
  };
}

/** The index of the entry of an ascending list that is nearest to `value`. */
export function nearest(list, value) {
  let [low, high] = [0, list.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle;
    else high = middle;
  }
  return value - list[low] <= list[high] - value ? low : high;
}
