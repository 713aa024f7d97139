// Tables. A column is { title, cell(row), kind, key, total(totals) }: kind is the class of its cells, and key what it sorts by.

import { bullets, fill, h } from "./dom.js";
import { counted, money } from "./format.js";

const PAGE = 50;
const TYPING = 150; // Milliseconds.
const kept = new Map();

// On a narrow screen the rows of a wide table become cards, whose cells carry their titles.
export function table(label, columns, rows, { totals, wide, heading = (column) => ({ content: column.title }) } = {}) {
  const shown = columns.filter(Boolean);
  const head = shown.map((column) => {
    const { content, order } = heading(column);
    return h("th", { scope: "col", class: column.kind, "aria-sort": order }, content);
  });
  const titled = (column, i) => i > 0 && typeof column.title === "string" && column.title;
  const line = (content) => h("tr", null, shown.map((column, i) => h("td", { class: column.kind, "data-title": titled(column, i) }, content(column))));
  const body = rows.map((row) => line((column) => column.cell(row)));
  const foot = totals && h("tfoot", null, line((column) => column.total?.(totals)));
  const whole = h(wide || shown.length > 4 ? "table.wide" : "table", { "aria-label": label }, h("thead", null, h("tr", null, head)), h("tbody", null, body), foot);
  return h("div.scroll", null, whole);
}

// The same selection as the service makes, of rows that the page holds.
export const held = (rows, words) => async ({ search, where, sort, descending, offset, limit }) => {
  const wanted = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (row) => wanted.every((word) => words(row).join(" ").toLowerCase().includes(word));
  const found = rows.filter((row) => Object.entries(where).every(([key, value]) => row[key] === value) && matches(row));
  const order = (a, b) => (typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b) * (descending ? -1 : 1);
  if (sort) found.sort(({ [sort]: a }, { [sort]: b }) => (a === null || b === null ? (a === null) - (b === null) : order(a, b)));
  return { all: rows.length, found: found.length, rows: found.slice(offset, offset + limit) };
};

// A table to search, filter, sort and total, a page at a time. What was chosen outlives a new plan.
//   source(selection)  resolves to { all, found, rows, groups, totals, regions }; it is asked again when `version` changes
//   columns(rows)      the columns for this page
//   filters            { name: what a row must hold }
//   groups             { by: { key: title }, columns }, for totals by one of the rows' keys
export function longTable(label, settings) {
  if (!kept.has(label)) kept.set(label, new LongTable(label, settings));
  return kept.get(label).update(settings);
}

class LongTable {
  constructor(label, { noun, filters = {}, filter = "All" }) {
    Object.assign(this, { label, choice: { search: "", filter, region: "", by: "", sort: null, descending: false, offset: 0 } });
    const oninput = (event) => {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.change({ search: event.target.value }), TYPING);
    };
    const button = (name) => h("button", { type: "button", onclick: () => this.change({ filter: name }) }, name);
    this.buttons = Object.keys(filters).length ? ["All", ...Object.keys(filters)].map(button) : [];
    this.regions = h("select", { "aria-label": "Region", hidden: "", onchange: (event) => this.change({ region: event.target.value }) });
    this.by = h("select", { "aria-label": "Totals", hidden: "", onchange: (event) => this.change({ by: event.target.value, sort: null, descending: false }) });
    this.count = h("span.caption", { "aria-live": "polite" });
    this.body = h("div");
    const search = h("input", { type: "search", placeholder: "Search", "aria-label": `Search the ${noun}s`, oninput });
    const switches = this.buttons.length > 0 && h("div.switch", { role: "group", "aria-label": "Show" }, this.buttons);
    this.node = h("div", null, h("div.row.toolbar", null, search, switches, this.regions, this.by, this.count), this.body);
  }

  update(settings) {
    const stale = !this.settings || settings.version !== this.settings.version;
    this.settings = settings;
    if (stale) this.load();
    else if (this.listing) this.draw();
    return this.node;
  }

  change(changes) {
    Object.assign(this.choice, { offset: 0 }, changes);
    this.load();
  }

  async load() {
    const ticket = (this.ticket = {});
    const { search, filter, region, by, sort, descending, offset } = this.choice;
    const where = { ...this.settings.filters?.[filter], ...(region && { region }) };
    for (const button of this.buttons) button.setAttribute("aria-pressed", button.textContent === filter);
    this.body.setAttribute("aria-busy", true);
    if (!this.listing) fill(this.body, h("p.none", null, "Loading…"));
    const outcome = await this.settings.source({ search, where, by: by || null, sort, descending, offset, limit: PAGE }).catch((fault) => ({ fault }));
    if (ticket !== this.ticket) return;
    this.body.setAttribute("aria-busy", false);
    this.listing = outcome.fault ? null : { ...outcome, by, offset };
    if (outcome.fault) fill(this.body, h("div.fault", null, bullets(outcome.fault.causes ?? [outcome.fault.message])), h("button", { type: "button", onclick: () => this.load() }, "Ask again"));
    else if (region && !outcome.regions.includes(region)) this.change({ region: "" });
    else if (offset && offset >= outcome.found) this.change({});
    else this.draw();
  }

  heading({ title, key, kind }) {
    if (!key) return { content: title };
    const { sort, descending } = this.choice;
    const onclick = () => this.change({ sort: key, descending: sort === key ? !descending : Boolean(kind?.includes("figure")) });
    return { content: h("button.sort", { type: "button", "data-key": `sort ${key}`, onclick }, title), order: sort === key && (descending ? "descending" : "ascending") };
  }

  draw() {
    const { noun, columns, groups } = this.settings;
    const { all, found, totals, regions = [], by, offset } = this.listing;
    const groupings = Object.entries(groups?.by ?? {}).filter(([key, title]) => title && (key !== "region" || regions.length));
    offer(this.regions, "All regions", regions.map((name) => [name, name]), this.choice.region);
    offer(this.by, `Each ${noun}`, groupings.map(([key, title]) => [key, `Totals by ${title.toLowerCase()}`]), this.choice.by);
    this.count.textContent = by ? counted(found, "total") : (found < all ? `${money(found)} of ` : "") + counted(all, noun);

    const rows = by ? this.listing.groups : this.listing.rows;
    const grouped = (column) => ({ ...column, cell: (group) => column.total(group.totals) });
    const named = { title: groups?.by[by], key: "label", cell: (group) => group.label ?? "none", total: () => "In all" };
    const shown = by ? [named, ...groups.columns.map(grouped)] : columns(rows);
    const sums = shown.some((column) => column?.total) && totals;
    const turn = (text, to) => h("button", { type: "button", "data-key": text, "aria-disabled": String(to < 0 || to >= found), onclick: () => to >= 0 && to < found && this.change({ offset: to }) }, text);
    fill(
      this.body,
      rows.length ? table(this.label, shown, rows, { totals: sums, heading: (column) => this.heading(column) }) : h("p.none", null, `No ${noun} matches.`),
      found > PAGE && h("p.row.more", null, turn("Previous", offset - PAGE), turn("Next", offset + PAGE), `${money(offset + 1)} to ${money(offset + rows.length)} of ${money(found)}`),
    );
  }
}

function offer(menu, first, entries, value) {
  const all = [["", first], ...entries];
  menu.hidden = !entries.length;
  if (menu.textContent !== all.map(([, text]) => text).join("")) fill(menu, all.map(([key, text]) => h("option", { value: key }, text)));
  menu.value = value;
}
