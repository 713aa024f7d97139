// The programme by year: spending against budget, the hazard falling, and what to buy when.

import { periodChart } from "../parts/charts.js";
import { badge, h } from "../parts/dom.js";
import { counted, inCurrency, listed, money, number, optionName } from "../parts/format.js";
import { legend } from "../parts/strips.js";
import { table } from "../parts/tables.js";
import { whereBought } from "./plan.js";

export const figure = (title, key, chart) => h("div", null, h("div.row.spread", null, h("h3", null, title), key), chart);

function charts(plan) {
  const of = (key) => plan.years.map((year) => year[key]);
  const carried = plan.years.some((year) => year.available > year.budget);
  const spending = [
    { kind: "plan", draw: "bars", values: of("capital") },
    { kind: "limit", draw: "steps", values: of("available") },
  ];
  const hazard = [
    { kind: "today", draw: "line", values: of("hazard_rate_if_nothing_done") },
    { kind: "plan", draw: "line", values: of("hazard_rate") },
  ];
  return h(
    "div.halves",
    null,
    figure(inCurrency("Spending", plan), legend(["plan.bar", "spent"], ["limit.flat", carried ? "budget, with what is carried over" : "budget"]), periodChart("Spending against budget, by year", of("year"), spending)),
    figure("Hazard an hour, all sites", legend(["today", "nothing done"], ["plan", "plan"]), periodChart("Hazard by year", of("year"), hazard)),
  );
}

export function programmePanel({ plan }) {
  const price = ({ capital, yearly }) => (capital || !yearly ? money(capital) : `${money(yearly)} a year`);
  const line = (name, item, detail) => h("li", null, h("span", null, name, h("small", null, detail)), h("span.figure", null, price(item)));
  const bought = ({ year, bought: groups, options }) => {
    const lines = [
      ...plan.shared.filter((item) => item.year === year).map((item) => line(item.name, item, "shared by the whole network")),
      ...groups.map((group) => line(optionName(group), group, whereBought(group))),
      options > groups.length && h("li", null, h("a", { href: "#options" }, `${counted(options - groups.length, "more option")}`)),
    ].filter(Boolean);
    return lines.length ? h("ul.bought", null, lines) : h("span.caption", null, "Nothing");
  };
  const above = (year) => (year.above_limit ? [badge(counted(year.above_limit, "site"), "caution"), h("small", null, listed(year.above_limit_names, year.above_limit))] : badge("none", "good"));
  const columns = [
    { title: "Year", kind: "strong", cell: (year) => String(year.year) },
    { title: "Buy", kind: "why broad", cell: bought },
    { title: "Spent", kind: "figure strong", cell: (year) => [money(year.capital), h("small", null, `of ${money(year.available)}`)] },
    { title: "1,000 more saves, a year", kind: "figure", cell: (year) => (year.budget_value ? money(1000 * year.budget_value) : "nothing") },
    { title: "Hazard", kind: "figure", cell: (year) => number(year.hazard_rate) },
    { title: "Still above a limit", cell: above },
  ];
  return [charts(plan), h("div.by-year", null, table("The programme", columns, plan.years))];
}
