// The page is built from these alone. Text is only ever added as text, so a site named <b> is shown as it is.

import { money, sentence } from "./format.js";

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined && value !== false) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// "td.figure" is a td of class figure.
export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  return filled(document.createElement(name), { class: classes.join(" ") || null, ...attributes }, children);
}

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replace what a node holds. The keyboard's focus goes back to the control with the same data-key.
export function fill(node, ...children) {
  const focused = node.contains(document.activeElement) ? document.activeElement : null;
  const [wanted, there] = [present(children), [...node.childNodes]];
  if (wanted.length === there.length && wanted.every((child, i) => child === there[i])) return;
  node.replaceChildren(...wanted);
  if (!focused || focused === node) return;
  const twin = focused.isConnected ? focused : [...node.querySelectorAll("[data-key]")].find((other) => other.dataset.key === focused.dataset.key);
  if (!twin) node.tabIndex = -1;
  (twin ?? node).focus({ preventScroll: true });
}

export const badge = (text, tone) => h(`span.badge.${tone}`, null, text);

// Sentences, of which all but the first few are folded away.
export function bullets(texts, key, most = 4) {
  const list = (some) => h("ul", null, some.map((text) => h("li", null, sentence(text))));
  const rest = texts.slice(most);
  const folded = h("details", null, h("summary", { "data-key": key }, `${money(rest.length)} more`), list(rest));
  return [list(texts.slice(0, most)), rest.length > 0 && folded];
}

export const notice = (tone, title, ...rest) => h(`div.notice.${tone}`, null, h("b", null, title), " ", rest);

let fading = null;

export function announce(text) {
  byId("news").textContent = text;
  clearTimeout(fading);
  fading = setTimeout(() => (byId("news").textContent = ""), 10_000);
}
