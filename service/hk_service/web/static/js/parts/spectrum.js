// The spectrum of a job's correlation functions or time averages, with its peaks. The service computes it.

import { jobPath, json } from "../api.js";
import { createPanel } from "../charts/panel.js";
import { arrange, el, fill, notice } from "../dom.js";
import { short, withError } from "../format.js";

const MOST_PEAKS = 40;
const FAINT = 0.003; // of the highest line; the empty ends of the range are left out

const isCorrelation = (entry) => "real" in entry && entry.dims.join() === "time";
const hasSpectrum = (entry) => isCorrelation(entry) || entry.dims.join() === "energy";

function occupied({ energy, intensity, error, fwhm }) {
  const highest = intensity.reduce((a, b) => Math.max(a, b));
  const lines = energy.filter((_, k) => intensity[k] > 3 * error[k] + FAINT * highest);
  const margin = 3 * fwhm + 0.04 * (lines.at(-1) - lines[0]);
  const keep = (list) => list.filter((_, k) => !(energy[k] < lines[0] - margin || energy[k] > lines.at(-1) + margin));
  return { x: keep(energy), y: keep(intensity), error: keep(error), index: 0 };
}

function peakTable({ peaks, headings }) {
  if (!peaks.length) return el("p.muted", "No peak stands out from the error.");
  const strongest = peaks.toSorted((a, b) => b.weight - a.weight).slice(0, MOST_PEAKS);
  const rows = peaks
    .filter((peak) => strongest.includes(peak))
    .map((peak) => el("tr", el("td", withError(peak.energy, peak.energy_error)), el("td", withError(peak.weight, peak.weight_error))));
  const rest = peaks.length - rows.length;
  const head = el("tr", headings.map((text) => el("th", text)));
  return [el("table", el("thead", head), el("tbody", rows)), rest > 0 && el("p.muted", `and ${rest} weaker ones`)];
}

export function createSpectrum(id, signal) {
  let result, wanted, unit;
  let pending = new AbortController();
  let loading = false;
  const choice = el("select", { ariaLabel: "Observable of the spectrum", onchange: load });
  const width = el("input", { type: "text", size: 12, onchange: load });
  const widthUnit = el("span.muted");
  const widthControl = el("label.check", "Line width", width, widthUnit);
  const panel = createPanel("line", signal);
  const [notes, peaks, explained] = [el("div"), el("div.card.peaks"), el("small")];
  const body = el("div.beside");
  const element = el("section.spectrum", { hidden: true }, el("div.actions", el("h2", "Spectrum"), choice, widthControl), notes, body);

  async function load() {
    pending.abort();
    const { signal: mine } = (pending = new AbortController());
    const entries = choice.value ? [result.observables[choice.value]] : Object.values(result.observables);
    widthControl.hidden = !entries.some(isCorrelation);
    const options = { observable: choice.value, unit, fwhm: !widthControl.hidden && width.value.trim() };
    const query = new URLSearchParams(Object.entries(options).filter(([, value]) => value));
    loading = true;
    try {
      show(await json(jobPath(id, `/spectrum?${query}`), { signal: AbortSignal.any([signal, mine]) }));
    } catch (error) {
      if (mine.aborted || signal.aborted) return;
      fill(body);
      fill(notes, notice("info", `No spectrum: ${error.message}.`));
    }
    loading = false;
    if (wanted !== result) update(wanted, unit);
  }

  function show(spectrum) {
    arrange(body, [panel.element, peaks, explained]);
    width.placeholder = short(spectrum.fwhm, 3);
    widthUnit.textContent = spectrum.unit;
    fill(notes, spectrum.warnings.map((warning) => notice("warning", warning)));
    const caption = `lines are ${short(spectrum.fwhm, 3)} ${spectrum.unit} wide`;
    const marks = spectrum.peaks.map((peak) => peak.energy);
    const [xLabel] = spectrum.headings;
    explained.textContent = spectrum.notes.join(" ");
    panel.update({ title: `Spectrum of ${spectrum.provenance.observable}`, caption, xLabel, marks, traces: [occupied(spectrum)] });
    fill(peaks, peakTable(spectrum));
  }

  /** A newer result waits for the request that is under way, or a running job's spectrum would never show. */
  function update(latest, energyUnit) {
    wanted = latest;
    const names = Object.keys(latest.observables).filter((name) => hasSpectrum(latest.observables[name]));
    element.hidden = !names.length;
    if (element.hidden || (energyUnit === unit && (loading || latest === result))) return;
    // A plain number was meant in the former unit.
    if (unit && energyUnit !== unit && Number(width.value)) width.value = `${width.value} ${unit}`;
    // By default the service adds up the components of a dipole.
    if (!choice.length) fill(choice, new Option("Default", ""), names.map((name) => new Option(name, name)));
    choice.hidden = names.length < 2;
    [result, unit] = [latest, energyUnit];
    load();
  }

  return { element, update };
}
