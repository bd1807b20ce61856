// Building elements. Strings always become text nodes, never markup.

/** `el("a.quiet", {href}, "text", child)`. Children that are null or false are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

const shown = new WeakMap();

/** Refill `element` only if `data` has changed, so that polling spoils no click or selection. */
export function refresh(element, data, render) {
  const key = JSON.stringify(data);
  if (shown.get(element) !== key) fill(element, render(data));
  shown.set(element, key);
}

/** Make `nodes` the children of `parent`, without moving those that are in place: they may have focus. */
export function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

export function heading(title, ...rest) {
  document.title = `${title} · Herman–Kluk`;
  return el("div.heading", el("h1", title), rest);
}

export function notice(kind, ...content) {
  return el(`p.notice.${kind}`, content);
}

export function checkbox(text, properties) {
  return el("label.check", el("input", { type: "checkbox", ...properties }), text);
}
