// A text area over a copy of its text, which supplies the line numbers, the colours and the marks.

import { el, fill } from "../dom.js";

function tinted(line) {
  const [, code, comment] = line.match(/^((?:"(?:[^"\\]|\\.)*"|[^#])*)(.*)$/s);
  const pieces = code.split(/("?[A-Za-z_]\w*"?(?=:| = ))/);
  return [pieces.map((piece, index) => (index % 2 ? el("span.key", piece) : piece)), el("span.comment", comment)];
}

export function createEditor(onEdit) {
  const copy = el("div.copy", { ariaHidden: "true" });
  const area = el("textarea", { spellcheck: false, autocapitalize: "off", ariaLabel: "Job spec" });

  function draw() {
    area.ariaInvalid = null;
    fill(copy, area.value.split("\n").map((line) => el("div.line", line.length < 2000 ? tinted(line) : line)));
  }

  area.oninput = () => {
    draw();
    onEdit();
  };

  area.onpointerdown = () => copy.querySelectorAll(".callout").forEach((callout) => callout.remove());

  return {
    element: el("div.editor", copy, area),
    get text() {
      return area.value;
    },
    set text(value) {
      area.value = value;
      draw();
    },
    /** Mark each problem's line. Its message covers the next line, so that is shown only if `loud`. */
    mark(problems, loud) {
      draw();
      area.ariaInvalid = problems.length ? "true" : null;
      for (const { line, message } of problems) {
        copy.children[line]?.classList.add("wrong");
        if (loud) copy.children[line]?.append(el("span.callout", message));
      }
    },
    goTo(line) {
      const end = area.value.split("\n", line + 1).join("\n").length;
      area.focus({ preventScroll: true });
      area.setSelectionRange(end, end);
      copy.children[line]?.scrollIntoView({ block: "center" });
    },
  };
}
