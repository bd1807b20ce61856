// From results to descriptions of panels, as plain data.
//
// A line panel has traces {x, y, error, index, untrusted}. A map has x, y and z[x][y].

import { label, short } from "../format.js";
import { fullyTrusted } from "../parts/trust.js";
import { nearest } from "./theme.js";

const FEMTOSECONDS = 0.024188843265864; // in the atomic unit of time

const modulus = (real, imag) =>
  Array.isArray(real) ? real.map((part, k) => modulus(part, imag[k])) : real == null ? null : Math.hypot(real, imag);

function axisLabel(result, dim) {
  const unit = { time: result.time_unit, energy: "hartree" }[dim] ?? "bohr";
  return label(dim, result.time_unit && unit);
}

function inFemtoseconds(result) {
  const scaled = (time) => (time == null ? null : time * FEMTOSECONDS);
  return { ...result, times: result.times.map(scaled), trusted_until: scaled(result.trusted_until), time_unit: "fs" };
}

/** One observable of one result. The error of a complex number bounds that of its modulus and its parts. */
function source(result, index, name, options) {
  const entry = result.observables[name];
  const normalized = options.normalized && "normalized" in entry;
  const parts = { modulus: () => modulus(entry.real, entry.imag), real: () => entry.real, imag: () => entry.imag };
  const titles = { modulus: `|${name}|`, real: `Re ${name}`, imag: `Im ${name}` };
  const at = nearest(result.times, options.time);
  const doubt = result.trusted_until == null || result.times[at] > result.trusted_until ? ", not trusted" : "";
  return {
    index,
    dims: entry.dims,
    title: entry.real ? titles[options.part] : normalized ? `${name} / norm` : name,
    unit: entry.unit,
    values: entry.real ? parts[options.part]() : normalized ? entry.normalized : entry.value,
    errors: normalized ? entry.normalized_stderr : entry.stderr,
    axes: entry.dims.map((dim) => (dim === "time" ? result.times : entry.axes[dim])),
    labels: entry.dims.map((dim) => axisLabel(result, dim)),
    untrusted: fullyTrusted(result) ? null : [result.trusted_until ?? -Infinity, result.times.at(-1)],
    at,
    moment: `t = ${short(result.times[at])}${doubt}`,
  };
}

function linePanel(key, sources) {
  const [{ title, unit, dims, labels }] = sources;
  const cut = dims.length === 2;
  const traces = sources.map(({ index, axes, values, errors, at, untrusted }) => ({
    index,
    x: axes.at(-1),
    y: cut ? values[at] : values,
    error: cut ? errors[at] : errors,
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

/** `options` are {normalized, femtoseconds, part, time}. Observables with one name and axes share a panel. */
export function describePanels(results, options) {
  if (options.femtoseconds) {
    const converted = { ...options, femtoseconds: false, time: options.time * FEMTOSECONDS };
    return describePanels(results.map(inFemtoseconds), converted);
  }
  const groups = new Map();
  results.forEach((result, index) => {
    for (const [name, entry] of Object.entries(result.observables)) {
      const one = source(result, index, name, options);
      const key = JSON.stringify([name, entry.dims, "real" in entry, one.labels]);
      groups.set(key, [...(groups.get(key) ?? []), one]);
    }
  });
  return [...groups].flatMap(([key, sources]) => {
    const rank = sources[0].dims.length;
    const maps = rank > 1 ? sources.map((one) => mapPanel(key, one, results.length > 1)) : [];
    return rank < 3 ? [...maps, linePanel(key, sources)] : maps;
  });
}
