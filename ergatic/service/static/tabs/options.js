// Every option on offer: whether the plan takes it, why, and the buttons that require or forbid it.

import { badge, h } from "../parts/dom.js";
import { inCurrency, money, number, optionName, percent, units } from "../parts/format.js";
import { menu } from "../parts/forms.js";
import { longTable } from "../parts/tables.js";
import { changeFigure } from "../what-if/figures.js";
import { pinOf, pinned } from "../what-if/question.js";
import { rowsOf, siteColumn, summed } from "./sites.js";

const FILTERS = { In: { taken: true }, Out: { taken: false }, Changed: { changed: true }, Pinned: { pinned: true }, "Safety left out": { left_out: true } };

export const optionColumn = {
  title: "Option",
  key: "label",
  cell: (option) => [optionName(option), h("small", null, units(option), option.replaces && `, in place of ${option.replaces}`)],
};

function pins(view, option) {
  const pin = pinOf(view.question, option);
  const locked = pin?.everywhere && { disabled: "", title: "Pinned at every site; unpin it under What if" };
  const choose = (verb, year) => view.ask(pinned(view.question, option, verb, year));
  const named = (label) => ({ "data-key": `${label} ${option.pin}`, "aria-label": `${label} ${option.pin}`, ...locked });
  const button = (verb, label) => {
    const pressed = pin?.verb === verb && !(verb === "forbid" && pin.year);
    return h(`button.${verb}`, { ...named(label), "aria-pressed": String(pressed), onclick: () => choose(pressed ? null : verb) }, label);
  };
  const years = view.plan.years.map(({ year }) => year);
  const timings = [["", "Any year"], ...years.map((year) => [`require ${year}`, `In ${year}`]), ...years.slice(0, -1).map((year) => [`forbid ${year}`, `After ${year}`])];
  const onchange = (event) => choose(...event.target.value.split(" "));
  return [
    h("div.switch", null, button("require", "Require"), button("forbid", "Forbid")),
    years.length > 1 && menu(timings, pin?.year ? `${pin.verb} ${pin.year}` : "", { ...named("Year of"), onchange }),
  ];
}

export function optionsPanel(view) {
  const { plan } = view;
  const why = (option) => [
    option.why,
    option.left_out && h("small.caution", null, `Not disproportionate: it would avert ${money(option.accident_cost_averted, plan.currency)} a year in accidents.`),
    option.firmness !== null && option.firmness < 1 && h("small", null, `Taken in ${percent(option.firmness)} of the plans made again for other draws.`),
  ];
  const standing = (option) => [
    option.taken ? badge(option.year ? `in ${option.year}` : "in", "plan") : badge("out", "plain"),
    option.changed && h("small", null, "changed"),
  ];
  const price = (option) => {
    const onclick = () => changeFigure(view, `${option.name} ${option.choice} ${option.option}`);
    return h("button.link", { "data-key": `price ${option.pin}`, title: "Change this price", onclick }, money(option.capital));
  };
  const [capital, yearly] = [summed(inCurrency("Capital", plan), "capital"), summed("A year", "yearly")];
  const columns = () => [
    { ...siteColumn(), total: () => "In the plan" },
    optionColumn,
    { ...capital, cell: price },
    yearly,
    { title: "Plan", key: plan.years.length ? "year" : "taken", kind: "whole", cell: standing, total: (totals) => money(totals.taken) },
    { title: "Why, with the rest left as planned", kind: "why", cell: why },
    { title: "Pin", kind: "pins", cell: (option) => pins(view, option) },
  ];
  const groups = {
    by: { site: "Site", region: "Region", label: "Option", name: "Equipment or role", year: plan.years.length > 0 && "Year" },
    columns: [summed("Options bought", "taken"), summed("Units", "count", (count) => number(count, 4)), capital, yearly],
  };
  return [
    !plan.summary.possible && h("p.cautions", null, "No plan meets the limits, so these are the choices of the closest one."),
    longTable("Options", { noun: "option", columns, filters: FILTERS, groups, ...rowsOf(view, "options") }),
    plan.shared.length > 0 && h("p.more", null, "Shared costs count at no site, so they are not in these totals."),
  ];
}
