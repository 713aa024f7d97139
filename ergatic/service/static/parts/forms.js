// Fields, forms and dialogs.

import { call } from "./api.js";
import { bullets, fill, h } from "./dom.js";

let made = 0;

export function field(label, control, help) {
  control.id ||= `field-${++made}`;
  const hint = help && h("small", { id: `${control.id}-help` }, help);
  if (hint) control.setAttribute("aria-describedby", hint.id);
  return h("div.field", null, h("label", { for: control.id }, label), control, hint);
}

export const textBox = (attributes) => h("input", { autocomplete: "off", ...attributes });

export function menu(entries, value, attributes) {
  const node = h("select", attributes, entries.map(([key, text]) => h("option", { value: key }, text)));
  node.value = value ?? entries[0]?.[0];
  return node;
}

// The service reads money, so that 350.000 and 350k mean here what they mean in the commands.
export const readMoney = async (text) => (await call("amount", { text })).amount;

// Any other figure has a decimal point or comma and no thousands, or is in per cent.
export function readNumber(text) {
  const [, digits, perCent] = /^([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)(%?)$/i.exec(text.replace(/\s/g, "")) ?? [];
  if (/^[1-9]\d{0,2},\d{3}$/.test(digits)) throw new Error(`"${text}" can be read in two ways; write ${digits.replace(",", "")} or ${digits.replace(",", ".")}`);
  const value = Number(digits?.replace(",", "."));
  if (!Number.isFinite(value)) throw new Error(`"${text}" is not a number; write it as 2.5, 4% or 2e-6`);
  return perCent ? Number((value / 100).toPrecision(15)) : value;
}

// What a box holds, or null where it is empty. One that cannot be read takes the focus.
export async function readBox(box, isMoney) {
  box.removeAttribute("aria-invalid");
  try {
    return box.value.trim() ? await (isMoney ? readMoney : readNumber)(box.value) : null;
  } catch (fault) {
    box.setAttribute("aria-invalid", true);
    box.focus();
    throw fault;
  }
}

export const faultBox = () => h("div.fault", { role: "alert" });

// Do something that takes a while, once at a time, and show in `box` why it failed.
export async function attempt(node, box, work) {
  if (node.getAttribute("aria-busy") === "true") return;
  node.setAttribute("aria-busy", true);
  fill(box);
  try {
    await work();
  } catch (fault) {
    fill(box, bullets(fault.causes ?? [fault.message], "faults"));
  } finally {
    node.removeAttribute("aria-busy");
  }
}

export function form(content, buttons, submit) {
  const box = faultBox();
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(node, box, submit);
  };
  const node = h("form.stack", { onsubmit }, content, box, h("div.row.buttons", null, buttons));
  return node;
}

export const primary = (text) => h("button.primary", null, text);
export const button = (text, onclick, attributes) => h("button", { type: "button", onclick, ...attributes }, text);
export const quiet = (text, onclick, attributes) => h("button.quiet", { type: "button", onclick, ...attributes }, text);

// `content(close)` gives what it holds. The browser keeps the focus inside, and gives it back afterwards.
export function dialog(title, content, kind = "") {
  const close = () => node.close();
  const node = h("dialog", { class: kind, "aria-label": title, onclose: () => node.remove() });
  fill(node, h("div.row.spread.title", null, h("h2", null, title), quiet("×", close, { "aria-label": "Close" })), content(close));
  document.body.append(node);
  node.showModal();
  node.querySelector("input, select")?.focus();
}
