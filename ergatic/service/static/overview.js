// The plan at a glance: what to buy, the hazard at each site, and the cost by cause.

import { inCurrency, priced } from "./decision.js";
import { h } from "./dom.js";
import { counted, listed, money, optionName } from "./format.js";
import { everywhere, without } from "./question.js";
import { standing, worstSites } from "./sites.js";
import { hazardAxis, hazardLegend, hazardScale, hazardStrip, legend, pairedBars } from "./strips.js";
import { table } from "./tables.js";

const MOST_BOUGHT = 20;
const CAUSES = {
  capital: "Capital, spread",
  running: "Running",
  downtime: "Downtime",
  auxiliary: "Auxiliary mode",
  accidents: "Accidents",
  errors: "Everyday errors",
};

function purchases(view) {
  const { plan } = view;
  const groups = new Map();
  for (const item of priced(plan).purchases) {
    const pin = everywhere(item);
    if (!groups.has(pin)) groups.set(pin, { ...item, pin, items: [], capital: 0, yearly: 0 });
    const group = groups.get(pin);
    group.items.push(item);
    group.capital += item.capital;
    group.yearly += item.yearly;
  }
  const forbid = (group) => {
    const label = `Forbid ${optionName(group)} for ${group.name} at every site`;
    const onclick = () => {
      const rest = without(view.question, [group.pin, ...group.items.map((item) => item.pin)]);
      view.ask({ ...rest, forbid: [...rest.forbid, group.pin] });
    };
    return h("button.quiet", { "data-key": group.pin, "aria-label": label, title: label, onclick }, "×");
  };
  const where = (group) => h("small", null, `${group.name} at ${listed(group.items.map((item) => item.site), 5)}`);
  const columns = [
    { title: "Option", cell: (group) => [optionName(group), where(group)] },
    { title: "Capital", kind: "figure strong", cell: (group) => money(group.capital) },
    { title: "A year", kind: "figure", cell: (group) => money(group.yearly) },
    { title: h("span.unseen", null, "Forbid"), kind: "action", cell: forbid },
  ];
  const rows = [...groups.values()].sort((a, b) => b.capital - a.capital || b.yearly - a.yearly);
  return [
    h("h3", null, inCurrency(plan.closest ? "What the closest plan buys" : "What to buy", plan)),
    rows.length ? table("What to buy", columns, rows.slice(0, MOST_BOUGHT)) : h("p.none", null, "Nothing."),
    rows.length > MOST_BOUGHT &&
      h("p.more", null, `The ${MOST_BOUGHT} dearest of ${money(rows.length)}. `, h("a", { href: "#options" }, "All options")),
    plan.left_out?.length > 0 &&
      h(
        "p.cautions",
        null,
        `${counted(plan.left_out.length, "safety option")} left out would not be disproportionate to take. `,
        "A budget is no safety argument: see ",
        h("a", { href: "#options" }, "Options"),
        ".",
      ),
  ];
}

function hazards(plan) {
  const rows = worstSites(plan);
  const scale = hazardScale(rows);
  const all = Object.keys(plan.today.sites).length;
  const columns = [
    { title: "Site", cell: (row) => row.name },
    { title: hazardAxis(scale), kind: "chart", cell: (row) => hazardStrip(row, scale) },
    ...standing(rows),
  ];
  return [
    h("div.row.spread", null, h("h3", null, "Hazard an hour"), hazardLegend(rows)),
    table("Hazard an hour", columns, rows),
    all > rows.length && h("p.more", null, `The ${rows.length} nearest their limits. `, h("a", { href: "#sites" }, `All ${counted(all, "site")}`)),
  ];
}

function costs(plan) {
  const [before, after] = [plan.today.costs, priced(plan).costs];
  const top = Math.max(...Object.values(before), ...Object.values(after));
  const columns = [
    { title: "Cause", kind: "whole", cell: (cause) => CAUSES[cause] },
    { title: h("span.unseen", null, "Chart"), kind: "chart", cell: (cause) => pairedBars(CAUSES[cause], before[cause], after[cause], top) },
    { title: "Today", kind: "figure", cell: (cause) => money(before[cause]) },
    { title: "Plan", kind: "figure strong", cell: (cause) => money(after[cause]) },
  ];
  const title = inCurrency("Cost a year", plan);
  return [
    h("div.row.spread", null, h("h3", null, title), legend(["today.bar", "today"], ["plan.bar", "plan"])),
    table(title, columns, Object.keys(CAUSES)),
  ];
}

export const overviewPanel = (view) =>
  h("div.halves", null, h("div", null, purchases(view)), h("div", null, hazards(view.plan), costs(view.plan)));
