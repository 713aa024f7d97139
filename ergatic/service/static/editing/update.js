// Keeping the workspace up to date: this month's log, and the works that were carried out.

import { call } from "../parts/api.js";
import { badge, bullets, fill, h, notice } from "../parts/dom.js";
import { capitalised, counted, day, money, sentence } from "../parts/format.js";
import { attempt, button, faultBox, field, form, menu, primary } from "../parts/forms.js";
import { longTable, table } from "../parts/tables.js";
import { optionColumn } from "../tabs/options.js";
import { rowsOf, siteColumn } from "../tabs/sites.js";
import { discard, dropBox, rejectedRows, rowCounts, studyChange, upload } from "./reading.js";

let view = null;
let logSection = null;
let worksSection = null;

const today = () => new Date().toLocaleDateString("sv"); // Sweden writes 2026-12-31.
const span = ({ from, to }) => `${day(from)} to ${day(to)}`;

function understood({ file, columns, passed_over: others, guessed = [] }) {
  const titles = [{ title: "Column", cell: ([name]) => name.replaceAll("_", " ") }, { title: "Read from", cell: ([name, header]) => [header, " ", guessed.includes(name) && badge("guessed", "caution")] }];
  return h("div", null, table(`Columns of ${file}`, titles, Object.entries(columns)), h("p.more", null, others.length ? `Passed over: ${others.join(", ")}.` : "No header was passed over."));
}

function makeLogSection() {
  const [result, faults, kind] = [h("div"), faultBox(), menu([["failures", "Failures"]], "failures", { onchange: () => sent && tryOut() })];
  const kindField = Object.assign(field("It holds", kind), { hidden: true });
  let sent = null;

  function forget() {
    if (sent) discard(sent);
    sent = null;
    fill(result);
    fill(faults);
  }

  async function keep(to) {
    const { file } = await call(`uploads/${sent.id}/keep`, { table: kind.value, to });
    sent = null;
    fill(result, notice("good", `Kept as ${file}.`, "A run with it is under way."));
    view.recalibrate();
  }

  async function read(to) {
    fill(result, h("p.none", null, `Reading ${sent.name}…`));
    const trial = await call(`uploads/${sent.id}/trial`, { table: kind.value, to }).catch((fault) => {
      fill(result);
      throw fault;
    });
    const { window: covered, window_before: before, obstacles, warnings } = trial;
    const end = trial.to && h("input", { type: "date", value: trial.to, min: before?.to, max: today(), required: "", "data-key": "end" });
    const content = [
      h("p", null, h("b", null, sent.name), ` has ${rowCounts(trial)} Nothing is kept yet.`),
      covered && h("p", null, `With it the log covers ${span(covered)}`, before && span(before) !== span(covered) ? `, in place of ${span(before)}.` : "."),
      obstacles.length > 0 && notice("bad", "It cannot be kept.", bullets(obstacles)),
      warnings.length > 0 && h("div.cautions", null, bullets(warnings, "trial")),
      h("div.halves", null, trial.understood.map(understood)),
      rejectedRows(trial),
      end && field("The export is whole up to", end, "Days up to this one that have no row count as free of failures."),
      trial.study_change.length > 0 && h("details", null, h("summary", null, "What changes in the study"), studyChange(trial.study_change)),
    ];
    // Another last day is another reading, which is shown before it can be kept.
    const submit = () => (end && end.value !== trial.to ? read(end.value) : keep(trial.to));
    const confirm = primary("Keep it, and recalibrate");
    if (end) end.oninput = () => (confirm.textContent = end.value === trial.to ? "Keep it, and recalibrate" : "Read it up to that day");
    fill(result, form(content, [!obstacles.length && confirm, button("Discard", forget)], () => submit().catch((fault) => fill(faults, bullets(fault.causes)))));
  }

  const tryOut = () => attempt(node, faults, () => read(null));
  const take = ([file]) =>
    attempt(node, faults, async () => {
      forget();
      fill(result, h("p.none", null, `Sending ${file.name}…`));
      sent = await upload(file).finally(() => fill(result));
      await read(null);
    });
  const box = dropBox("Drop an export here, or choose one", "CSV, Excel and more. It is read first, and kept only when you say so.", take);
  const node = h("section.stack", { "aria-label": "Add a log" }, h("h3", null, "Add this month's log"), kindField, box, faults, h("div", { "aria-live": "polite" }, result));
  call("study/tables").then(({ tables }) => {
    fill(kind, tables.map((name) => h("option", { value: name }, capitalised(name))));
    Object.assign(kindField, { hidden: tables.length < 2 });
    if (!tables.length) box.replaceWith(h("p.none", null, "The study reads no log from files, so there is nothing to add to."));
  }, () => {}); // A fault in the study is shown at the top of the page, and again for a file that is sent.
  return node;
}

export function addLog(latest) {
  view = latest;
  return (logSection ??= makeLogSection());
}

function makeWorksSection() {
  const ticked = new Set();
  const [which, date] = [h("select", { onchange: () => draw() }), h("input", { type: "date", value: today(), max: today(), required: "" })];
  const [choices, result, count] = [h("div"), h("div", { "aria-live": "polite" }), h("span.caption")];

  function tick(option) {
    const onchange = (event) => {
      ticked[event.target.checked ? "add" : "delete"](option.pin);
      count.textContent = `${money(ticked.size)} ticked`;
    };
    return h("input", { type: "checkbox", "aria-label": `Done: ${option.pin}`, "data-key": option.pin, checked: ticked.has(option.pin) && "", onchange });
  }

  function draw() {
    const { summary, years, bought } = view.stored;
    const whole = !summary.possible || !bought.length ? [] : years.length ? years.map(({ year }) => [year, `All that the run's plan buys in ${year}`]) : [["all", "All that the run's plan buys"]];
    const entries = [["", "The options that I tick"], ...whole];
    if (which.textContent !== entries.map(([, text]) => text).join("")) fill(which, entries.map(([value, text]) => h("option", { value }, text)));
    const columns = () => [
      { title: "Done", kind: "action", cell: tick },
      siteColumn(),
      optionColumn,
      { title: "Plan", key: years.length ? "year" : "taken", cell: (option) => (option.taken ? badge(option.year ? `in ${option.year}` : "in", "plan") : badge("out", "plain")) },
    ];
    const settings = { noun: "option", columns, filters: { "In the plan": { taken: true } }, filter: "In the plan", ...rowsOf(view, "options") };
    fill(choices, !which.value && longTable("Options to record", settings));
    count.textContent = which.value ? "" : `${money(ticked.size)} ticked`;
  }

  async function record() {
    fill(result);
    if (!which.value && !ticked.size) throw new Error("Tick the options that were put in place");
    const what = which.value ? { run: view.stored.run, year: Number(which.value) || null } : { pins: [...ticked] };
    const { file, added, already, warnings } = await call("works", { date: date.value, ...what });
    ticked.clear();
    draw();
    const title = added ? `Recorded ${counted(added, "option")} in ${file}.` : "Nothing new was recorded.";
    fill(result, notice(added ? "good" : "caution", title, already > 0 && `${money(already)} had been recorded before. `, added > 0 && "A run is under way. ", warnings.map(sentence).join(" ")));
    if (added) view.recalibrate();
  }

  const fields = field("In place from", date);
  const node = h(
    "section.stack",
    { "aria-label": "Record works" },
    h("h3", null, "Record works"),
    h("p.caption", null, "What is recorded counts as in place: no plan buys it again, and later runs measure whether it worked."),
    field("What was done", which),
    h("div.picker", null, choices),
    form(fields, [primary("Record, and recalibrate"), count], record),
    result,
  );
  return { node, draw };
}

export function updatePanel(latest) {
  view = latest;
  worksSection ??= makeWorksSection();
  worksSection.draw();
  return [addLog(view), worksSection.node];
}
