// The failures behind a figure, each with its file and line.

import { call, runRoute } from "../parts/api.js";
import { fill, h } from "../parts/dom.js";
import { counted, money, number } from "../parts/format.js";
import { attempt, button, dialog, faultBox } from "../parts/forms.js";
import { table } from "../parts/tables.js";

const PAGE = 50;
const COLUMNS = [
  ["start", "Start", "whole"],
  ["site", "Site"],
  ["equipment", "Equipment"],
  ["asset_id", "Asset"],
  ["outcome", "Outcome"],
  ["repair_hours", "Repair, hours", "figure"],
  ["failures", "Failures", "figure"],
  ["hours", "Hours", "figure"],
  ["file", "File"],
  ["line", "Line", "figure"],
];

function showFailures(run, title, selection) {
  const [body, faults] = [h("div", null, h("p.none", null, "Reading the run's copy of the log…")), faultBox()];

  async function load(wanted) {
    const { rows, found, failures } = await call(runRoute(run, "failures"), { ...wanted, limit: PAGE });
    const { offset, sort } = wanted;
    const cell = (key) => (row) => (key === "line" ? String(row.line) : typeof row[key] === "number" ? number(row[key]) : (row[key] ?? "–"));
    const columns = COLUMNS.filter(([key]) => rows.some((row) => row[key] !== null)).map(([key, text, kind]) => ({ title: text, kind, cell: cell(key) }));
    const go = (text, changes, attributes) => button(text, () => show({ ...wanted, offset: 0, ...changes }), { "data-key": text, ...attributes });
    const order = (text, key) => go(text, { sort: key }, { "aria-pressed": String(sort === key) });
    fill(
      body,
      h(
        "div.row.toolbar",
        null,
        rows.some((row) => row.start) && h("div.switch", null, order("Latest first", "start"), order("Longest repair first", "repair_hours")),
        h("span.caption", null, `${counted(failures, "failure")}, as run ${run} read them`),
      ),
      rows.length ? table("Failures", columns, rows) : h("p.none", null, "The run used no such failure."),
      found > PAGE &&
        h("p.row.more", null, offset > 0 && go("Previous", { offset: offset - PAGE }), offset + PAGE < found && go("Next", { offset: offset + PAGE }), `${money(offset + 1)} to ${money(offset + rows.length)} of ${money(found)}`),
      h("p.more", null, "The log's other columns are never shown, since they could name people."),
    );
  }

  const show = (wanted) => attempt(body, faults, () => load(wanted));
  dialog(title, () => [faults, body], "broad");
  show({ sort: "start", ...selection, offset: 0 });
}

// `text` opens the failures, where the run has a log of them.
export function failuresLink({ plan }, text, selection) {
  if (!plan.tables.includes("failures")) return text;
  const { site, equipment, asset_id: asset, outcome } = selection;
  const title = [outcome === "accident" ? "Accidents" : "Failures", (asset ?? equipment) && `of ${asset ?? equipment}`, site && `at ${site}`].filter(Boolean).join(" ");
  return h("button.link", { title: `Show the ${title[0].toLowerCase()}${title.slice(1)}`, "data-key": `${title} ${text}`, onclick: () => showFailures(plan.run, title, selection) }, text);
}
