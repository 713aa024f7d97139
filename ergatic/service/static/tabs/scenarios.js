// What-ifs saved by name, and two or three of them side by side.

import { call } from "../parts/api.js";
import { announce, badge, bullets, fill, h } from "../parts/dom.js";
import { confidence, counted, listed, moment, money, number, optionName } from "../parts/format.js";
import { attempt, button, dialog, faultBox, field, form, primary, quiet, textBox } from "../parts/forms.js";
import { table } from "../parts/tables.js";
import { changeInWords, pinInWords } from "../what-if/controls.js";
import { NOTHING, yearsOf } from "../what-if/question.js";

const MOST_COMPARED = 3;
const [list, compared, faults] = [h("div"), h("div.compared"), faultBox()];
const [withRun, current] = [true, false].map((checked) => h("input", { type: "checkbox", checked: checked && "", onchange: () => compare() }));
const settings = h("p.row.more", null, h("label.tick", null, withRun, "Beside the run's plan"), h("label.tick", null, current, "Ask them all again of the current run"));
const ticked = new Set();
let [view, saved, ticket] = [null, null, null];

function asked({ question: { budget, confidence: sure, require = [], forbid = [], set = {} }, changed, currency }) {
  const years = yearsOf(budget).map((year) => `${money(budget[year])} in ${year}`);
  const words = [
    budget === "none" ? "No budget" : budget !== undefined && `Budget ${years.join(", ") || money(budget, currency)}`,
    sure && `${confidence(sure)} sure`,
    ...Object.entries(set).map(([path, value]) => changeInWords(path, value, changed)),
    ...require.map((pin) => `Require ${pinInWords("require", pin)}`),
    ...forbid.map((pin) => `Forbid ${pinInWords("forbid", pin)}`),
  ].filter(Boolean);
  return (words.slice(0, 6).join("; ") || "As the study says") + (words.length > 6 ? `; and ${words.length - 6} more` : "");
}

function sideBySide({ scenarios, options }) {
  const figure = (i) => ({ summary }) => {
    const { label, value, unit, detail, tone } = summary.key_figures[i];
    return [label !== scenarios[0].summary.key_figures[i].label && h("small", null, label), h(`b.${tone}`, null, value), ` ${unit}`, h("small", null, detail)];
  };
  const bought = (option) => (_, i) => {
    const own = option.bought[i];
    if (!own) return h("span.caption", null, "–");
    return [`${counted(own.sites, "site")}, ${money(own.capital)}`, h("small", null, listed(own.where, own.sites), own.years.length > 0 && `; ${own.years.join(", ")}`)];
  };
  const differing = options.filter((option) => !option.same);
  const rows = [
    ["Asked", (one) => [asked(one), h("small", null, `of run ${one.run}`)]],
    ["Decision", ({ summary }) => h(summary.possible ? "span" : "span.bad", null, summary.headline)],
    ...scenarios[0].summary.key_figures.map(({ label }, i) => [label, figure(i)]),
    ...differing.map((option) => [[optionName(option), h("small", null, option.name)], bought(option)]),
  ];
  const columns = [{ title: h("span.unseen", null, "What"), kind: "term", cell: ([title]) => title }, ...scenarios.map((one, i) => ({ title: one.name, cell: ([, cell]) => cell(one, i) }))];
  const alike = options.length - differing.length;
  return [
    h("h3", null, "Side by side"),
    new Set(scenarios.map((one) => one.run)).size > 1 && h("p.cautions", null, "These come from different runs, so they rest on different data."),
    table("Side by side", columns, rows, { wide: true }),
    alike > 0 && scenarios.length > 1 && h("p.more", null, `${counted(alike, differing.length ? "other option is" : "option is", differing.length ? "other options are" : "options are")} bought alike in all of them.`),
  ];
}

async function compare() {
  const mine = (ticket = {});
  settings.hidden = !ticked.size;
  if (!ticked.size) return fill(compared, saved.scenarios.length > 0 && h("p.more", null, "Tick up to three to compare them."));
  compared.setAttribute("aria-busy", true);
  const wanted = { scenarios: [...ticked], with_run: withRun.checked, current: current.checked };
  const content = await call("comparison", wanted).then(sideBySide, (fault) => h("div.fault", null, bullets(fault.causes)));
  if (mine !== ticket) return;
  compared.removeAttribute("aria-busy");
  fill(compared, content);
}

function remove(one) {
  const confirm = async (close) => {
    take(await call(`scenarios/${one.id}`, undefined, { method: "DELETE" }));
    close();
  };
  dialog(`Delete ${one.name}?`, (close) => form(h("p", null, "It goes for everyone who uses this service."), [primary("Delete"), button("Keep it", close)], () => confirm(close)));
}

function draw() {
  const isOld = (one) => one.run !== view.status.run?.id;
  const act = (text, one, work) => quiet(text, work, { "data-key": `${text} ${one.id}`, "aria-label": `${text}: ${one.name}` });
  const open = (one, run) => () => {
    view.ask({ ...NOTHING, ...one.question, run }, false, one.name);
    scrollTo(0, 0);
  };
  const tick = (one) => {
    const onchange = (event) => {
      ticked[event.target.checked ? "add" : "delete"](one.id);
      draw();
      compare();
    };
    const full = ticked.size >= MOST_COMPARED && !ticked.has(one.id);
    return h("label.tick", null, h("input", { type: "checkbox", "data-key": one.id, checked: ticked.has(one.id) && "", disabled: full && "", onchange }), h("span", null, h("b", null, one.name), h("small", null, asked(one))));
  };
  const columns = [
    { title: "Scenario", cell: tick },
    { title: "Capital", kind: "figure", cell: (one) => (one.summary.possible ? money(one.capital, one.currency) : badge("no plan", "bad")) },
    { title: "Hazard", kind: "figure", cell: (one) => number(one.summary.possible ? one.hazard_rate : null) },
    { title: "Saved", cell: (one) => [moment(one.saved), h("small", null, isOld(one) ? `from the earlier run ${one.run}` : "from the current run")] },
    {
      title: h("span.unseen", null, "Actions"),
      kind: "links",
      cell: (one) => [act("Open", one, open(one, isOld(one) ? one.run : null)), isOld(one) && act("Ask the current run", one, open(one, null)), act("Delete", one, () => remove(one))],
    },
  ];
  fill(
    list,
    saved.scenarios.length ? table("Scenarios", columns, saved.scenarios) : h("p.none", null, "No scenario is saved yet. Ask a what-if, and choose Save as a scenario."),
    saved.warnings.length > 0 && h("div.cautions", null, bullets(saved.warnings)),
  );
}

function take(latest) {
  const changed = JSON.stringify([latest, view.status.run?.id]) !== saved?.key;
  saved = { ...latest, key: JSON.stringify([latest, view.status.run?.id]) };
  if (!changed) return;
  for (const id of ticked) if (!saved.scenarios.some((one) => one.id === id)) ticked.delete(id);
  draw();
  compare();
}

export function scenariosPanel(latest) {
  view = latest;
  settings.hidden = !ticked.size;
  attempt(faults, faults, async () => take(await call("scenarios")));
  return [faults, list, settings, compared];
}

export function saveScenario(latest) {
  view = latest;
  const question = view.answered;
  const name = textBox({ required: "", maxlength: 100, value: view.title });
  const replace = h("input", { type: "checkbox" });
  const offer = h("label.tick", { hidden: "" }, replace, "Write over the scenario of this name");
  const save = async (close) => {
    const one = await call("scenarios", { ...question, name: name.value, replace: replace.checked }).catch((fault) => {
      offer.hidden &&= fault.status !== 409;
      throw fault;
    });
    close();
    announce(`Saved as ${one.name}. It is under Scenarios.`);
    view.entitle(one.name);
  };
  const help = "It keeps the run that it was made from, and everyone who uses this service can see it.";
  dialog("Save as a scenario", (close) => form([field("Name", name, help), offer], [primary("Save"), button("Cancel", close)], () => save(close)));
}
