// Tables. A column is { title, cell(row), kind }, where kind is the class of its cells.

import { fill, h } from "./dom.js";
import { counted, money } from "./format.js";

const PAGE = 50;
const settings = new Map();

export function table(label, columns, rows) {
  const head = columns.map((column) => h("th", { scope: "col", class: column.kind }, column.title));
  const line = (row) => h("tr", null, columns.map((column) => h("td", { class: column.kind }, column.cell(row))));
  const whole = h("table", { "aria-label": label }, h("thead", null, h("tr", null, head)), h("tbody", null, rows.map(line)));
  return h("div.scroll", null, whole);
}

// A table with a search box and filters, which shows a page of rows at a time. What was typed outlives a new plan.
export function longTable(label, noun, columns, rows, { words, filters = {} }) {
  if (!settings.has(label)) settings.set(label, { search: "", filter: "All", shown: PAGE, body: h("div"), bar: null });
  const own = Object.assign(settings.get(label), { draw });
  const tests = { All: () => true, ...filters };

  function draw() {
    const wanted = own.search.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (row) => wanted.every((word) => words(row).join(" ").toLowerCase().includes(word));
    const found = rows.filter((row) => tests[own.filter](row) && matches(row));
    const page = found.slice(0, own.shown);
    const more = h("button", { "data-key": `more ${label}`, onclick: () => change({ shown: own.shown + 4 * PAGE }) }, "Show more");
    own.count.textContent = (found.length < rows.length ? `${money(found.length)} of ` : "") + counted(rows.length, noun);
    for (const button of own.buttons) button.setAttribute("aria-pressed", button.textContent === own.filter);
    fill(
      own.body,
      page.length ? table(label, columns, page) : h("p.none", null, `No ${noun} matches.`),
      page.length < found.length && h("p.row.more", null, more, `${money(page.length)} of ${money(found.length)} shown`),
    );
  }

  function change(changes) {
    Object.assign(own, { shown: PAGE }, changes).draw();
  }

  if (!own.bar) {
    const oninput = (event) => change({ search: event.target.value });
    const button = (name) => h("button", { "data-key": `${label} ${name}`, onclick: () => change({ filter: name }) }, name);
    own.buttons = Object.keys(filters).length ? Object.keys(tests).map(button) : [];
    own.count = h("span.caption");
    own.bar = h(
      "div.row.toolbar",
      null,
      h("input", { type: "search", placeholder: "Search", "aria-label": `Search the ${noun}s`, "data-key": label, oninput }),
      own.buttons.length > 0 && h("div.switch", { role: "group", "aria-label": "Show" }, own.buttons),
      own.count,
    );
  }
  draw();
  return [own.bar, own.body];
}
