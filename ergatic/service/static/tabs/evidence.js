// The study held against its tables: expected against observed, forecasts, wear, and the run's warnings.
// Runs of the first release have only the warnings.

import { periodChart } from "../parts/charts.js";
import { badge, bullets, h } from "../parts/dom.js";
import { capitalised, day, number } from "../parts/format.js";
import { legend } from "../parts/strips.js";
import { held, longTable, table } from "../parts/tables.js";
import { failuresLink } from "./failures.js";
import { figure } from "./programme.js";

const VERDICTS = { agrees: ["agrees", "good"], more: ["more than expected", "bad"], fewer: ["too few", "bad"], rising: ["rising", "bad"] };
const FROM_THE_LOG = { failures: {}, accidents: { outcome: "accident" }, repair_hours: { sort: "repair_hours" } };

const range = (interval) => interval.map((end) => number(end)).join(" to ");
const section = (title, note, ...content) => [h("h3", null, title), note && h("p.caption", null, note), content];
const named = (record) => Object.entries(record ?? {}).map(([name, own]) => ({ name, ...own }));

function agreement(view) {
  const { estimates, labels } = view.evidence;
  if (!estimates.agreement) return h("p.none", null, "This run did not hold the study against its tables. Recalibrate to see expected against observed.");
  const { totals, sites, comparisons } = estimates.agreement;
  if (!totals.length) return h("p.none", null, "The study has no table to be held against.");
  const described = (row) => ({ ...row, what: [labels[`measure ${row.measure}`], row.move, row.under && `with ${row.under}`].filter(Boolean).join(", "), differs: row.verdict !== "agrees" });
  const observed = (row) => (FROM_THE_LOG[row.measure] && !row.under && Object.hasOwn(estimates.failures.equipment, row.name) ? failuresLink(view, number(row.observed), { equipment: row.name, site: row.site, ...FROM_THE_LOG[row.measure] }) : number(row.observed));
  const verdict = (row) => [badge(...VERDICTS[row.verdict]), row.differs && h("small", null, `Look at ${row.parameters.join(", ")}`)];
  const columns = [
    { title: "What", key: "name", cell: (row) => `${row.name}: ${row.what}` },
    { title: "Expected", key: "expected", kind: "figure", cell: (row) => number(row.expected) },
    { title: "Observed", key: "observed", kind: "figure strong", cell: observed },
    { title: "Result", key: "chance", cell: verdict },
  ];
  const bySite = { noun: "comparison", version: estimates, filters: { Disagree: { differs: true } }, filter: "Disagree" };
  const source = held(sites.map(described), (row) => [row.site, row.name, row.what]);
  const siteTable = longTable("Expected against observed, by site", { ...bySite, source, columns: () => [{ title: "Site", key: "site", cell: (row) => row.site }, ...columns] });
  return [
    section("Expected against observed", `All sites together. Each result allows for the ${number(comparisons)} comparisons made.`, table("Expected against observed", columns, totals.map(described).sort((a, b) => b.differs - a.differs))),
    sites.length > 0 && section("Site by site", !sites.some((row) => row.verdict !== "agrees") && "No site disagrees.", siteTable),
  ];
}

function forecasts({ estimates, forecast: score }) {
  const kind = { title: "Equipment", cell: (row) => row.name };
  const expected = { title: "Expected", kind: "figure", cell: (row) => [number(row.expected), h("small", null, range(row.interval))] };
  const fared = (own) => badge(own.held ? "held" : "missed", own.held ? "good" : "bad");
  const backtest = ({ backtest: own }) => (own ? [fared(own), h("small", null, `${number(own.observed)} against ${range(own.interval)}, from ${day(own.day)}`)] : "too short a log");
  const scored = [kind, expected, { title: "Observed", kind: "figure strong", cell: (row) => number(row.observed) }, { title: "Result", cell: fared }];
  const coming = named(estimates.forecast?.equipment);
  return [
    score && section("How the last forecast fared", score.finding, table("The last forecast", scored, named(score.equipment))),
    coming.length > 0 &&
      section(
        "Failures to expect",
        `In the year from ${day(estimates.forecast.first_day)}, with nothing more done, and with their 90% intervals.`,
        table("Failures to expect", [kind, expected, { title: "The same forecast, tried on the log", cell: backtest }], coming),
      ),
  ];
}

function badActors(view) {
  const rows = view.evidence.estimates.bad_actors ?? [];
  const columns = () => [
    { title: "Asset", key: "asset_id", cell: (row) => [row.asset_id, h("small", null, row.name)] },
    { title: "Site", key: "site", cell: (row) => row.site },
    { title: "Failures", key: "failures", kind: "figure strong", cell: (row) => failuresLink(view, number(row.failures), { asset_id: row.asset_id }) },
    { title: "Expected", key: "expected", kind: "figure", cell: (row) => number(row.expected) },
  ];
  const source = held(rows, (row) => [row.asset_id, row.site, row.name]);
  return rows.length > 0 && section("Assets that fail far more than their like", null, longTable("Assets", { noun: "asset", columns, source, version: rows }));
}

function wear({ estimates }) {
  const charts = named(estimates.wear).map(({ name, shape, interval, by_age: bands }) => {
    const of = (key) => bands.map((band) => band[key]);
    const series = [
      { kind: "band", draw: "ranges", values: of("interval") },
      { kind: "today", draw: "line", values: of("modelled") },
      { kind: "plan", draw: "dots", values: of("observed") },
    ];
    const ages = bands.map((band) => `${number(band.from_years)}–${number(band.to_years)}`);
    const note = h("p.caption", null, `Shape of wear ${number(shape)}${interval ? ` (${range(interval)})` : ""}. Above 1, old units fail more often, and renewal can pay.`);
    const drawn = bands.length > 0;
    return figure(`${capitalised(name)}: failures a year by age`, drawn && legend(["plan", "observed"], ["today", "model"]), [note, drawn && periodChart(`Failure rate of ${name} by age`, ages, series)]);
  });
  return charts.length > 0 && h("div.halves.fixed.apart", null, charts);
}

function notices({ notices: all, windows }) {
  const texts = (test) => all.filter(test).map((notice) => notice.message);
  const [warnings, assumptions] = [texts((n) => n.topic !== "assumption"), texts((n) => n.topic === "assumption")];
  const covered = Object.entries(windows).map(([name, { from, to }]) => `${capitalised(name)}: ${day(from)} to ${day(to)}`);
  return [
    covered.length > 0 && section("The days that the data covers", null, bullets(covered, "windows")),
    warnings.length > 0 && section("The run's warnings", null, bullets(warnings, "notices", 8)),
    assumptions.length > 0 && section("What the study assumes", null, bullets(assumptions, "assumptions", 8)),
  ];
}

export const evidencePanel = (view) => [agreement(view), forecasts(view.evidence), wear(view.evidence), badActors(view), notices(view.evidence)];
