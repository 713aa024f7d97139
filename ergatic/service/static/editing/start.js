// From an empty folder to a study: the files, their columns, and then the figures that only the user knows.

import { call } from "../parts/api.js";
import { badge, bullets, fill, h, notice } from "../parts/dom.js";
import { capitalised, counted, day, exact, sentence } from "../parts/format.js";
import { attempt, button, faultBox, field, form, menu, primary, quiet, readBox, textBox } from "../parts/forms.js";
import { table } from "../parts/tables.js";
import { discard, dropBox, rejectedRows, rowCounts, upload } from "./reading.js";

const TITLES = { log: "The failure log", register: "The asset register" };
const ORDERS = [["", "As the log shows"], ["true", "03/04 is in April"], ["false", "03/04 is in March"]];
let page = null;

const step = (number, title, ...content) => h("section.card.stack", { "aria-label": title }, h("h2.step", null, h("span", { "aria-hidden": "true" }, number), title), content);

function columnChoices(part, { columns, samples, reading }, choose) {
  const headers = Object.keys(samples);
  const chooser = ({ column, header }) => {
    const entries = [...new Set(["", ...headers, header ?? ""])].map((text) => [text, text || "none"]);
    return menu(entries, header ?? "", { "aria-label": `${TITLES[part]}: ${column.replaceAll("_", " ")}`, "data-key": `${part} ${column}`, onchange: (event) => choose(column, event.target.value) });
  };
  const note = ({ header, guessed, suggested, missing }) => [
    missing ? badge("needed", "bad") : guessed && badge("guessed", "caution"),
    (header || suggested) && h("small", null, header ? samples[header]?.slice(0, 3).join(" · ") : `Perhaps ${suggested}`),
  ];
  const titles = [
    { title: "Column", cell: (one) => [capitalised(one.column.replaceAll("_", " ")), h("small", null, one.meaning)] },
    { title: "Read from", kind: "choice", cell: chooser },
    { title: "Such as", cell: note },
  ];
  return [h("h3", null, TITLES[part]), table(`Columns: ${TITLES[part]}`, titles, columns, { wide: true }), reading && [h("p", null, rowCounts(reading).replace(" new", " used")), rejectedRows(reading)]];
}

function figuresStep(view, request) {
  const boxes = new Map(); // What was typed outlives another draft.
  const [open, kinds] = [h("div.stack.open"), h("select")];
  const [name, currency, budget] = [textBox({ required: "", maxlength: 100 }), textBox({ value: "EUR", maxlength: 20 }), textBox({ placeholder: "no limit" })];
  const [option, capital, yearly, fewer, shorter] = ["such as condition monitor", "", "0", "0", "0"].map((placeholder) => textBox({ placeholder }));
  let figures = [];

  async function factor(box) {
    const cut = await readBox(Object.assign(box, { value: box.value.replace("%", "") }));
    if (cut >= 0 && cut < 100) return Number((1 - cut / 100).toPrecision(15));
    box.focus();
    throw new Error(`A reduction is from 0 to under 100 per cent, not ${cut}`);
  }

  async function firstOption() {
    if (![option, capital, yearly, fewer, shorter].some((box) => box.value.trim())) return null;
    const given = { equipment: kinds.value, name: option.value, capital: (await readBox(capital, true)) ?? 0, yearly: (await readBox(yearly, true)) ?? 0 };
    const effects = { failure_rate: await factor(fewer), repair_hours: await factor(shorter) };
    if (!option.value.trim()) throw (option.focus(), new Error("Give the option a name"));
    if (Object.values(effects).every((value) => value === 1)) throw (fewer.focus(), new Error("Say by how much the option cuts failures or repair times"));
    return { ...given, ...effects };
  }

  async function start() {
    const given = {};
    for (const { key, money } of figures) given[key] = await readBox(boxes.get(key), money);
    const rest = { budget: await readBox(budget, true), option: await firstOption() };
    await call("study", { ...request(), name: name.value, currency: currency.value.trim(), figures: given, ...rest });
    view.recalibrate();
  }

  const content = [
    h("div.grid", null, field("Name of the study", name), field("Currency", currency, "Only a label."), field("Budget", budget, "The most capital that the plan may spend.")),
    h("h3", null, "What no log can tell"),
    open,
    h("h3", null, "A first option"),
    h("p.caption", null, "Something that you could buy for one kind of equipment. The plan says at which sites it pays. More options go in the study's file."),
    h(
      "div.grid",
      null,
      field("For", kinds),
      field("Name of the option", option),
      field("Price for one unit", capital),
      field("Running cost for one unit, a year", yearly),
      field("Fewer failures, in per cent", fewer),
      field("Shorter repairs, in per cent", shorter),
    ),
  ];
  const node = Object.assign(step(3, "Fill in the figures", form(content, primary("Make the first plan"), start)), { hidden: true });

  // A dozen kinds of equipment often start from the same guess.
  function copyDown(some) {
    const first = {};
    for (const { key } of some) {
      const [box, parameter] = [boxes.get(key), key.split(".").at(-1)];
      box.value ||= first[parameter] ?? "";
      first[parameter] ||= box.value;
    }
  }

  function show(draft) {
    node.hidden = !draft || draft.obstacles.length > 0;
    if (node.hidden) return;
    figures = draft.open;
    for (const { key, example } of figures) if (!boxes.has(key)) boxes.set(key, textBox({ required: "", placeholder: `such as ${exact(example)}` }));
    const line = ({ key, label, help }) => field(label, boxes.get(key), sentence(capitalised(help)));
    const ofKinds = figures.filter(({ key }) => key.startsWith("equipment."));
    const copier = button("Copy the first figure to the empty boxes", () => copyDown(ofKinds));
    fill(open, h("div.grid", null, figures.filter((one) => !ofKinds.includes(one)).map(line)), h("div.grid", null, ofKinds.map(line)), ofKinds.length > 3 && h("p", null, copier));
    const selected = kinds.value;
    fill(kinds, draft.equipment.map((kind) => h("option", { value: kind, selected: kind === selected && "" }, kind)));
  }
  return { node, show };
}

function makePage(view) {
  const parts = { log: { files: [], columns: {}, list: h("ul.chips") }, register: { files: [], columns: {}, list: h("ul.chips") } };
  const [faults, found, progress] = [faultBox(), h("div.stack"), h("p.caption", { role: "status" })];
  const local = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zone = menu([...new Set([local, "UTC", ...Intl.supportedValuesOf("timeZone")])].map((name) => [name, name]), local, { onchange: () => redraft() });
  const order = menu(ORDERS, "", { onchange: () => redraft() });
  const exported = ({ files, columns }) => (files.length ? { uploads: files.map((file) => file.id), columns } : null);
  const request = () => ({ log: exported(parts.log), register: exported(parts.register), timezone: zone.value, day_first: order.value ? order.value === "true" : null });
  const figures = figuresStep(view, request);
  const columnsStep = step(2, "Confirm the columns", found, h("div.grid", null, field("Time zone of the log", zone), field("Order of day and month", order)));
  columnsStep.hidden = true;
  let ticket = null;

  function showDraft(draft) {
    const choose = (part) => (column, header) => {
      parts[part].columns[column] = header;
      redraft();
    };
    const { obstacles, warnings, window: days, sites, equipment } = draft;
    fill(
      found,
      Object.keys(parts).map((part) => draft[part] && columnChoices(part, draft[part], choose(part))),
      obstacles.length > 0
        ? notice("bad", "No study can be drafted yet.", bullets(obstacles))
        : notice("good", `${counted(sites, "site")} and ${counted(equipment.length, "kind")} of equipment.`, days && `The log covers ${day(days.from)} to ${day(days.to)}.`),
      warnings.length > 0 && h("div.cautions", null, bullets(warnings, "draft")),
    );
  }

  async function redraft() {
    const mine = (ticket = {});
    for (const own of Object.values(parts)) {
      const remove = (file) => () => {
        discard(file);
        Object.assign(own, { files: own.files.filter((other) => other !== file), columns: {} });
        redraft();
      };
      fill(own.list, own.files.map((file) => h("li", null, file.name, quiet("×", remove(file), { "aria-label": `Remove ${file.name}` }))));
    }
    fill(faults);
    progress.textContent = parts.log.files.length ? "Reading the files…" : "";
    for (const node of [columnsStep, figures.node]) node.setAttribute("aria-busy", true);
    const outcome = parts.log.files.length ? await call("study/draft", request()).then((draft) => ({ draft }), (fault) => ({ fault })) : {};
    if (mine !== ticket) return;
    for (const node of [columnsStep, figures.node]) node.setAttribute("aria-busy", false);
    progress.textContent = "";
    if (outcome.fault) fill(faults, bullets(outcome.fault.causes));
    if (outcome.draft) showDraft(outcome.draft);
    columnsStep.hidden = !outcome.draft;
    figures.show(outcome.draft);
  }

  function box(part, help, multiple) {
    const take = (files) =>
      attempt(node, faults, async () => {
        progress.textContent = "Sending…";
        const sent = await Promise.all(files.map(upload)).finally(() => (progress.textContent = ""));
        if (!multiple) parts[part].files.splice(0).forEach(discard);
        parts[part].files.push(...sent);
        redraft();
      });
    const node = h("div.stack", null, dropBox(TITLES[part], help, take, { multiple }), parts[part].list);
    return node;
  }

  const boxes = h(
    "div.halves",
    null,
    box("log", "One row a failure, with when it began. Drop one or more exports here, or choose them.", true),
    box("register", "If you have one: a row for each unit, with its site and kind. Drop it here, or choose it.", false),
  );
  const intro = h("p", null, "Ergatic reads your failure log, and finds the options of least total cost within your budget and safety limits. CSV and Excel files will do as they are.");
  return [step(1, "Start from your files", intro, boxes, progress, faults), columnsStep, figures.node];
}

export const startPage = (view) => (page ??= makePage(view));
