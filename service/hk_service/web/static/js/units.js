// Showing atomic numbers in other units. A choice is {time, energy, length, momentum}, each {name, size} or missing.

import { el } from "./dom.js";

const QUANTITIES = { "hbar/hartree": "time", hartree: "energy", bohr: "length", momentum: "momentum" };
const ATOMIC = { name: "a.u.", size: 1 };

/** For a result's unit, such as "bohr^-0.5": what to divide by, and the unit's name then. */
export function convert(unit, choice) {
  const plain = unit?.replace(/^hbar(\^[\d.]+)?\/bohr\1$/, "momentum$1");
  const [, base, power] = plain?.match(/^([^^]+)(?:\^(-?[\d.]+))?$/) ?? [];
  const chosen = choice[QUANTITIES[base]];
  if (!chosen) return { size: 1, name: unit };
  if (!power || chosen.name === ATOMIC.name) return chosen;
  const name = /^\p{L}+$/u.test(chosen.name) ? chosen.name : `(${chosen.name})`;
  return { size: chosen.size ** Number(power), name: `${name}^${power}` };
}

/** The first unit that a momentum was typed in. Failing that, jobs with units say that theirs are atomic. */
export function momentumUnit(results) {
  if (!results.every((result) => result.time_unit)) return undefined;
  const typed = results.map((result) => result.provenance.momentum_unit).find((unit) => unit && unit.name !== ATOMIC.name);
  return typed ?? (results.some((result) => Object.keys(result.display_units ?? {}).length) ? ATOMIC : undefined);
}

export const divided = (numbers, size) =>
  Array.isArray(numbers) ? numbers.map((part) => divided(part, size)) : numbers == null ? null : numbers / size;

/** A list of units for each quantity. */
export function unitPicker(offered, onchange) {
  const lists = Object.entries(offered).map(([quantity, { chosen, sizes }]) => {
    const options = Object.keys(sizes).map((name) => new Option(name, name, false, name === chosen));
    return { quantity, sizes, list: el("select", { ariaLabel: `Unit of ${quantity}`, title: `Unit of ${quantity}`, onchange }, options) };
  });
  return {
    elements: lists.map(({ list }) => list),
    choice: () => Object.fromEntries(lists.map(({ quantity, sizes, list }) => [quantity, { name: list.value, size: sizes[list.value] }])),
  };
}
