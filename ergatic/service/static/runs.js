// The runs and their reports, the periodic reports, and the schedule.

import { badge, h } from "./dom.js";
import { money, moment, number } from "./format.js";
import { longTable } from "./tables.js";

const SCHEDULER = {
  off: "Prefect is not started, since the study has no schedule.",
  starting: "Prefect is starting.",
  running: "Prefect is running.",
  waiting: "Another service on this workspace runs the schedule.",
  down: "Prefect is down.",
};

export const runFile = (id, name) => `api/runs/${encodeURIComponent(id)}/${name}`;

function timetable({ schedule, report_schedule: reports, scheduler, last_attempt: attempt }) {
  const when = (own, key) =>
    own ? [own.next ? moment(own.next) : "never", h("small", null, `${own.cron}, ${own.timezone}`)] : ["None", h("small", null, `The study has no ${key}.`)];
  const item = (title, ...content) => h("div.tile", null, h("h3", null, title), h("p", null, content));
  const outcomes = { published: "Published", unchanged: "Inputs unchanged, no new run", held: "Held", failed: "Failed" };
  return [
    h(
      "div.tiles",
      null,
      item("Last try", attempt ? [outcomes[attempt.status], h("small", null, moment(attempt.time))] : "Not known"),
      item("Next run", when(schedule, "schedule")),
      item("Next periodic report", when(reports, "report_schedule")),
    ),
    h("p.caption.more", null, SCHEDULER[scheduler.state]),
  ];
}

function periodic(reports) {
  const link = (report) => h("a", { href: `api/reports/${encodeURIComponent(report.id)}.html`, target: "_blank" }, report.id);
  const columns = [{ title: "Report", cell: link }, { title: "Written", cell: (report) => moment(report.created) }];
  return [h("h3", null, "Periodic reports"), longTable("Periodic reports", "report", columns, reports, { words: (report) => [report.id] })];
}

export function runsPanel({ status, runs, reports }) {
  if (!runs) return h("p.none", null, "Loading the runs…");
  const files = (run) => [
    h("a", { href: runFile(run.id, "report.html"), target: "_blank", "aria-label": `Report of run ${run.id}` }, "Report"),
    h("a", { href: runFile(run.id, "report.xlsx"), "aria-label": `Workbook of run ${run.id}` }, "Workbook"),
  ];
  const marks = (run) => [run.id === status.run?.id && badge("current", "plan"), run.status === "infeasible" && badge("no plan", "bad")];
  const columns = [
    { title: "Run", kind: "whole", cell: (run) => [run.id, marks(run), h("small", null, moment(run.created))] },
    { title: "Capital", kind: "figure", cell: (run) => money(run.capital, run.currency) },
    { title: "Total cost a year", kind: "figure", cell: (run) => money(run.total_cost, run.currency) },
    { title: "Saving a year", kind: "figure", cell: (run) => money(run.saving, run.currency) },
    { title: "Hazard an hour", kind: "figure", cell: (run) => number(run.hazard_rate) },
    { title: "Files", kind: "links", cell: files },
  ];
  return [
    timetable(status),
    h("h3", null, "Runs"),
    longTable("Runs", "run", columns, runs, { words: (run) => [run.id, moment(run.created)] }),
    reports.length > 0 && periodic(reports),
  ];
}
