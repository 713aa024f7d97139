// Each site's hazard against its limit, and each role's chance of a shift without error against its own.

import { meetsLimits, priced } from "./decision.js";
import { badge, h } from "./dom.js";
import { number, percent, probability } from "./format.js";
import { hazardAxis, hazardLegend, hazardScale, hazardStrip } from "./strips.js";
import { longTable } from "./tables.js";

const FEW = 8;
const SURE = 0.9;

// In the study's order while all fit in view. Beyond that the worst come first.
export function siteRows(plan) {
  const rows = Object.entries(priced(plan).sites).map(([name, planned]) => ({ name, planned, today: plan.today.sites[name] }));
  const load = ({ planned }) => planned.hazard_rate / planned.hazard_limit || 0;
  const sure = ({ planned }) => planned.chance_within_limit ?? 1;
  const worse = (a, b) => meetsLimits(a.planned) - meetsLimits(b.planned) || sure(a) - sure(b) || load(b) - load(a);
  return rows.length > FEW ? rows.sort(worse) : rows;
}

export const worstSites = (plan) => siteRows(plan).slice(0, FEW);

// A limit that is met at the estimates, but missed in many draws, gets no green.
const verdict = ({ within_limit: met, chance_within_limit: chance }) =>
  met ? badge("met", chance < SURE ? "caution" : "good") : badge("missed", "bad");

// The last two columns of a table of limits.
export const standing = (rows) =>
  [
    rows[0].planned.chance_within_limit !== undefined && {
      title: "Chance",
      kind: "figure",
      cell: (row) => h("span", { title: "The share of the draws in which the limit is met" }, percent(row.planned.chance_within_limit)),
    },
    { title: "Result", cell: (row) => verdict(row.planned) },
  ].filter(Boolean);

const MISSED = { Missed: (row) => !row.planned.within_limit, "Missed today": (row) => !row.today.within_limit };

function roles(sites) {
  const rows = sites.flatMap(({ name, today, planned }) =>
    Object.entries(planned.roles)
      .filter(([, own]) => own.limit !== null)
      .map(([role, own]) => ({ name, role, today: today.roles[role], planned: own })),
  );
  if (!rows.length) return null;
  const columns = [
    { title: "Site", cell: (row) => row.name },
    { title: "Role", cell: (row) => row.role },
    { title: "Today", kind: "figure", cell: (row) => probability(row.today.error_free) },
    { title: "Plan", kind: "figure strong", cell: (row) => probability(row.planned.error_free) },
    { title: "At least", kind: "figure", cell: (row) => probability(row.planned.limit) },
    ...standing(rows),
  ];
  return [
    h("h3", null, "Share of shifts without an error"),
    longTable("Roles", "role", columns, rows, { words: (row) => [row.name, row.role], filters: MISSED }),
  ];
}

export function sitesPanel({ plan }) {
  const rows = siteRows(plan);
  const scale = hazardScale(rows);
  const limit = ({ planned }) => [number(planned.hazard_limit), planned.limit_is_today && h("small", null, "today's")];
  const columns = [
    { title: "Site", cell: (row) => row.name },
    { title: hazardAxis(scale), kind: "chart", cell: (row) => hazardStrip(row, scale) },
    { title: "Today", kind: "figure", cell: (row) => number(row.today.hazard_rate) },
    { title: "Plan", kind: "figure strong", cell: (row) => number(row.planned.hazard_rate) },
    { title: "Technical", kind: "figure", cell: (row) => number(row.planned.technical_hazard) },
    { title: "Human", kind: "figure", cell: (row) => number(row.planned.human_hazard) },
    { title: "Limit", kind: "figure", cell: limit },
    ...standing(rows),
  ];
  return [
    h("div.row.spread", null, h("h3", null, "Hazard rate, an hour"), hazardLegend(rows)),
    longTable("Sites", "site", columns, rows, { words: (row) => [row.name], filters: MISSED }),
    h(
      "p.more",
      null,
      `The result is at the estimates; it is amber where the chance over the draws is under ${percent(SURE)}.`,
      rows.some((row) => row.planned.limit_is_today) && " A site with no limit of its own must not get worse than today, draw by draw.",
    ),
    roles(rows),
  ];
}
