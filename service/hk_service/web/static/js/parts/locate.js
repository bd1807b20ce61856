// Finding the line of a spec's text that a refusal is about, in JSON, YAML or TOML.

export function formatOf(text) {
  const first = text.match(/^\s*[^\s#].*/m)?.[0].trim() ?? "";
  if (first.startsWith("{")) return "json";
  return /^(\[|[\w".-]+\s*=)/.test(first) ? "toml" : "yaml";
}

/** The line (from 0) of a field such as "observables[2].grid", or of as much of it as is there; or null. */
export function lineOf(text, { field, message }) {
  if (!field) {
    const named = message.match(/\bline (\d+)/);
    return named && Math.min(named[1], text.split("\n").length) - 1;
  }
  const bare = blanked(text);
  let at = null;
  for (const [, index, key] of field.matchAll(/\[(\d+)\]|([^.[\]]+)/g)) {
    const found = key ? findKey(bare, key, at) : findItem(bare, Number(index), at);
    if (found == null) break;
    at = found;
  }
  return at == null ? null : text.slice(0, at).split("\n").length - 1;
}

/** The text with its comments, and its strings that are not keys, overwritten: they may hold anything. */
function blanked(text) {
  return text.replace(/"(?:[^"\\\n]|\\.)*"(\s*[:=])?|#.*/g, (all, isKey) =>
    isKey ? all : (all[0] === "#" ? " " : "~").repeat(all.length),
  );
}

function findKey(text, key, after) {
  // The service tidies keys, so "Output-Every" is reported as output_every.
  const word = key.replace(/[^\p{L}\p{N}]/gu, ".");
  const places = [...text.matchAll(new RegExp(`(?<![\\w-])${word}"?(?:\\s*[:=]|\\]+$|\\.)`, "gim"))]
    .map((match) => match.index)
    .filter((place) => after == null || place >= after);
  // A top-level key such as "name" may also occur further in, so take the least indented.
  const column = (place) => place - text.lastIndexOf("\n", place);
  return after == null ? places.sort((a, b) => column(a) - column(b))[0] : places[0];
}

function findItem(text, index, after) {
  const rest = text.slice(after);
  const inBrackets = rest.match(/^(?:[\w-]+"?\s*[:=]\s*)?\[/);
  if (inBrackets) {
    let depth = 0;
    for (let at = inBrackets[0].length, seen = 0; at < rest.length && depth >= 0; at++) {
      if (seen === index && /\S/.test(rest[at])) return after + at;
      if ("[{".includes(rest[at])) depth++;
      if ("]}".includes(rest[at])) depth--;
      if (rest[at] === "," && depth === 0) seen++;
    }
    return null;
  }
  const indent = rest.match(/^.*\n\s*?^( *)- /m)?.[1];
  const item = indent == null ? null : [...rest.matchAll(new RegExp(`^${indent}- `, "gm"))][index];
  return item && after + item.index + item[0].length;
}
