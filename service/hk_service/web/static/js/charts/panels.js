// From results to descriptions of panels, as plain data.
//
// A line panel has traces {x, y, error, step, index, untrusted}. A map has x, y and z[x][y].

import { label, short } from "../format.js";
import { fullyTrusted } from "../parts/trust.js";
import { convert, divided } from "../units.js";
import { nearest } from "./theme.js";

const modulus = (real, imag) =>
  Array.isArray(real) ? real.map((part, k) => modulus(part, imag[k])) : real == null ? null : Math.hypot(real, imag);

// A force field's own coordinates are dimensionless or mass-weighted.
const lengthUnit = ({ potential }) => (potential.coordinates && potential.coordinate_unit !== "au" ? "" : "bohr");
const axisUnit = (result, dim) => result.time_unit && ({ time: result.time_unit, energy: "hartree" }[dim] ?? lengthUnit(result.spec));

/** One observable of one result. The error of a complex number bounds that of its modulus and its parts. */
function source(result, index, name, options) {
  const entry = result.observables[name];
  const normalized = options.normalized && "normalized" in entry;
  const parts = { modulus: () => modulus(entry.real, entry.imag), real: () => entry.real, imag: () => entry.imag };
  const titles = { modulus: `|${name}|`, real: `Re ${name}`, imag: `Im ${name}` };
  const at = nearest(result.times, options.time);
  const doubt = result.trusted_until == null || result.times[at] > result.trusted_until ? ", not trusted" : "";
  const [unit, time] = [entry.unit, result.time_unit].map((one) => convert(one, options.units));
  const axisUnits = entry.dims.map((dim) => convert(axisUnit(result, dim), options.units));
  const values = entry.real ? parts[options.part]() : normalized ? entry.normalized : entry.value;
  return {
    index,
    dims: entry.dims,
    title: entry.real ? titles[options.part] : normalized ? `${name} / norm` : name,
    unit: unit.name,
    values: divided(values, unit.size),
    errors: divided(normalized ? entry.normalized_stderr : entry.stderr, unit.size),
    steps: divided(entry.step_error, unit.size),
    axes: entry.dims.map((dim, k) => divided(dim === "time" ? result.times : entry.axes[dim], axisUnits[k].size)),
    labels: entry.dims.map((dim, k) => label(dim, axisUnits[k].name)),
    untrusted: fullyTrusted(result) ? null : divided([result.trusted_until ?? -Infinity, result.times.at(-1)], time.size),
    at,
    moment: `${`t = ${short(result.times[at] / time.size)} ${time.name}`.trim()}${doubt}`,
  };
}

function linePanel(key, sources) {
  const [{ title, unit, dims, labels }] = sources;
  const cut = dims.length === 2;
  const traces = sources.map(({ index, axes, values, errors, steps, at, untrusted }) => ({
    index,
    x: axes.at(-1),
    y: cut ? values[at] : values,
    error: cut ? errors[at] : errors,
    step: cut ? steps?.[at] : steps,
    untrusted: dims.at(-1) === "time" ? untrusted : null,
  }));
  const doubt = dims[0] === "energy" && sources.some((one) => one.untrusted) ? "includes untrusted times" : "";
  const caption = cut ? [...new Set(sources.map((one) => one.moment))].join("; ") : doubt;
  return { kind: "line", key, title, unit, caption, xLabel: labels.at(-1), traces };
}

function mapPanel(key, { index, dims, title, unit, values, axes, labels, at, moment, untrusted }, overlaid) {
  const cut = dims.length === 3;
  const [[x, y], [xLabel, yLabel]] = [axes.slice(-2), labels.slice(-2)];
  const what = cut ? { z: values[at], caption: moment } : { z: values, untrusted };
  return { kind: "map", key: `${key} ${index}`, title, unit, index: overlaid ? index : null, x, y, xLabel, yLabel, ...what };
}

/** `options` are {normalized, units, part, time}. Observables with one name and axes share a panel. */
export function describePanels(results, options) {
  const groups = new Map();
  results.forEach((result, index) => {
    for (const [name, entry] of Object.entries(result.observables)) {
      const one = source(result, index, name, options);
      const key = JSON.stringify([name, entry.dims, "real" in entry, one.labels, one.unit]);
      groups.set(key, [...(groups.get(key) ?? []), one]);
    }
  });
  return [...groups].flatMap(([key, sources]) => {
    const rank = sources[0].dims.length;
    const maps = rank > 1 ? sources.map((one) => mapPanel(key, one, results.length > 1)) : [];
    return rank < 3 ? [...maps, linePanel(key, sources)] : maps;
  });
}
