// Each site's hazard against its limit, and each role's chance of a shift without error against its own.

import { call } from "../parts/api.js";
import { h } from "../parts/dom.js";
import { inCurrency, money, number, percent, probability } from "../parts/format.js";
import { hazardAxis, hazardLegend, hazardScale, hazardStrip, outcomeBadge } from "../parts/strips.js";
import { longTable } from "../parts/tables.js";
import { failuresLink } from "./failures.js";

const FILTERS = { Missed: { outcome: "missed" }, "In doubt": { outcome: "in doubt" }, "Missed today": { met_today: false } };

// The rows of the plan on the screen, a page at a time.
export const rowsOf = ({ answered, plan }, kind) => ({ version: plan, source: (selection) => call(`what-if/${kind}`, { ...answered, ...selection }) });

export const summed = (title, key, shown = money, kind = "figure") => ({ title, key, kind, cell: (row) => shown(row[key]), total: (totals) => shown(totals[key]) });

export const siteColumn = (name = (row) => row.site) => ({ title: "Site", key: "site", cell: (row) => [name(row), row.region && h("small", null, row.region)] });

const chance = ({ summary }) => summary.drawn && { title: "Chance", key: "chance", kind: "figure", cell: (row) => percent(row.chance) };

function roles(view) {
  const columns = () => [
    siteColumn(),
    { title: "Role", key: "role", cell: (row) => row.role },
    { title: "Today", key: "today_error_free", kind: "figure", cell: (row) => probability(row.today_error_free) },
    { title: "Plan", key: "error_free", kind: "figure strong", cell: (row) => probability(row.error_free) },
    { title: "At least", key: "limit", kind: "figure", cell: (row) => probability(row.limit) },
    chance(view.plan),
    { title: "Result", key: "outcome", cell: outcomeBadge },
  ];
  return [h("h3", null, "Share of shifts without an error"), longTable("Roles", { noun: "role", columns, filters: FILTERS, ...rowsOf(view, "roles") })];
}

export function sitesPanel(view) {
  const { plan } = view;
  const sums = [summed("Capital", "capital"), summed("Cash saved", "cash_saving"), summed("Risk averted", "risk_averted")];
  const [today, planned] = [summed("Hazard today", "today_hazard", number), summed("Plan", "hazard_rate", number, "figure strong")];
  const parts = (row) => row.human_hazard > 0 && h("small", null, `${percent(row.human_hazard / row.hazard_rate)} human`);
  const from = (row) => row.within_limits_from > plan.years[0]?.year && h("small", null, `from ${row.within_limits_from}`);
  const columns = (rows) => {
    const scale = hazardScale(rows);
    return [
      { ...siteColumn((row) => failuresLink(view, row.site, { site: row.site })), total: () => "In all" },
      ...sums,
      today,
      { ...planned, cell: (row) => [number(row.hazard_rate), parts(row)] },
      { title: hazardAxis(scale), kind: "chart narrow", cell: (row) => hazardStrip(row, scale) },
      { title: "Limit", key: "hazard_limit", kind: "figure", cell: (row) => [number(row.hazard_limit), row.limit_is_today && h("small", null, "today's")] },
      chance(plan),
      { title: "Result", key: "outcome", cell: (row) => [outcomeBadge(row), from(row)] },
    ];
  };
  const groups = { by: { region: "Region", outcome: "Result" }, columns: [summed("Options", "options"), ...sums, today, planned] };
  return [
    h("div.row.spread", null, h("h3", null, inCurrency("Money a year", plan), ", and hazard an hour"), hazardLegend(plan.worst_sites)),
    longTable("Sites", { noun: "site", columns, filters: FILTERS, groups, ...rowsOf(view, "sites") }),
    h(
      "p.more",
      null,
      "Capital is paid once. ",
      plan.summary.drawn && "A limit is in doubt where it is met at the estimates, but often missed in the draws. ",
      "A site with no limit of its own must not get worse than today.",
      plan.shared.length > 0 && " Shared costs count at no site.",
      plan.years.length > 0 && ` A site's figures are those of ${plan.years.at(-1).year} against today, so they do not add up to the programme's means.`,
    ),
    plan.role_limits > 0 && roles(view),
  ];
}
