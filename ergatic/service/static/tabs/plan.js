// The plan in brief: what to buy, the hazard at each site, the cost by cause, and the caps.

import { h } from "../parts/dom.js";
import { counted, inCurrency, listed, money, number, optionName, percent, units } from "../parts/format.js";
import { quiet } from "../parts/forms.js";
import { fillBar, hazardAxis, hazardLegend, hazardScale, hazardStrip, legend, outcomeBadge, pairedBars } from "../parts/strips.js";
import { table } from "../parts/tables.js";
import { forbiddenEverywhere } from "../what-if/question.js";

export const whereBought = (group) => `${units(group)} at ${listed(group.where, group.sites)}`;

function purchases(view) {
  const { plan } = view;
  const forbid = (group) => {
    const label = `Forbid ${optionName(group)} for ${group.name} at every site`;
    return quiet("×", () => view.ask(forbiddenEverywhere(view.question, group)), { "data-key": group.everywhere, "aria-label": label, title: label });
  };
  const when = (years) => (years.length ? `; ${years.join(", ")}` : "");
  const shared = (item) => [item.name, h("small", null, `shared by the whole network${when(item.year ? [item.year] : [])}`)];
  const columns = [
    { title: "Option", cell: (row) => (row.everywhere ? [optionName(row), h("small", null, whereBought(row), when(row.years))] : shared(row)) },
    { title: "Capital", kind: "figure strong", cell: (row) => money(row.capital) },
    { title: "A year", kind: "figure", cell: (row) => money(row.yearly) },
    { title: h("span.unseen", null, "Forbid"), kind: "action", cell: (row) => row.everywhere && forbid(row) },
  ];
  const rows = [...plan.bought, ...plan.shared];
  const options = (text) => h("a", { href: "#options" }, text);
  return [
    h("h3", null, inCurrency(plan.summary.possible ? "What to buy" : "What the closest plan buys", plan)),
    rows.length ? table("What to buy", columns, rows) : h("p.none", null, "Nothing."),
    plan.options > plan.bought.length && h("p.more", null, `The ${plan.bought.length} dearest of ${money(plan.options)}. `, options("All options")),
    plan.left_out > 0 &&
      h("p.cautions", null, `${counted(plan.left_out, "safety option")} left out would not be disproportionate to take. A budget is no safety argument: see `, options("Options"), "."),
  ];
}

function hazards({ worst_sites: rows, sites, summary }) {
  const scale = hazardScale(rows);
  const columns = [
    { title: "Site", cell: (row) => row.site },
    { title: hazardAxis(scale), kind: "chart", cell: (row) => hazardStrip(row, scale) },
    summary.drawn && { title: "Chance", kind: "figure", cell: (row) => percent(row.chance) },
    { title: "Limit", cell: outcomeBadge },
  ];
  return [
    h("div.row.spread", null, h("h3", null, "Hazard an hour"), hazardLegend(rows)),
    table("Hazard an hour", columns, rows),
    sites > rows.length && h("p.more", null, `The ${rows.length} nearest their limits. `, h("a", { href: "#sites" }, `All ${counted(sites, "site")}`)),
  ];
}

function costs(plan) {
  const top = Math.max(...plan.costs.flatMap((cost) => [cost.today, cost.plan]));
  const before = plan.years.length ? "Nothing done" : "Today";
  const columns = [
    { title: "Cause", cell: (cost) => [cost.label, cost.cause === "accidents" && h("small", null, "an expectation, not cash")] },
    { title: h("span.unseen", null, "Chart"), kind: "chart bars", cell: (cost) => pairedBars(cost.label, cost.today, cost.plan, top) },
    { title: before, kind: "figure", cell: (cost) => money(cost.today) },
    { title: "Plan", kind: "figure strong", cell: (cost) => money(cost.plan) },
  ];
  const title = inCurrency("Cost a year", plan);
  return [h("div.row.spread", null, h("h3", null, title), legend(["today.bar", before.toLowerCase()], ["plan.bar", "plan"])), table(title, columns, plan.costs)];
}

function caps(plan) {
  const name = (cap) => [cap.name, h("small", null, cap.of.replaceAll("_", " "), cap.year && `, ${cap.year}`)];
  const worth = (cap) => (cap.of === "hazard_rate" ? `${money((cap.value * cap.most) / 100)} for 1%` : number(cap.value));
  const columns = [
    { title: "Cap", cell: name },
    { title: h("span.unseen", null, "Chart"), kind: "chart bars", cell: (cap) => fillBar(`${number(cap.used)} of ${number(cap.most)}`, cap.used, cap.most) },
    { title: "Used", kind: "figure strong", cell: (cap) => [number(cap.used), h("small", null, `of ${number(cap.most)}`)] },
    { title: "One more saves, a year", kind: "figure", cell: (cap) => (cap.value ? worth(cap) : "nothing") },
  ];
  return plan.caps.length > 0 && [h("h3", null, "Caps"), table("Caps", columns, plan.caps)];
}

export const planPanel = (view) => h("div.halves", null, h("div", null, purchases(view), caps(view.plan)), h("div", null, hazards(view.plan), costs(view.plan)));
