// The runs and their reports, the periodic reports, and the schedule.

import { runRoute } from "../parts/api.js";
import { badge, bullets, h } from "../parts/dom.js";
import { money, moment, number } from "../parts/format.js";
import { quiet } from "../parts/forms.js";
import { held, longTable } from "../parts/tables.js";
import { NOTHING } from "../what-if/question.js";

const SCHEDULER = {
  off: "Prefect is not started, since the study has no schedule.",
  starting: "Prefect is starting.",
  running: "Prefect is running.",
  waiting: "Another service on this workspace runs the schedule.",
  paused: "Prefect is running, but the schedule is paused or deleted there.",
  down: "Prefect is down.",
};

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
  const source = held(reports, (report) => [report.id]);
  return [h("h3", null, "Periodic reports"), longTable("Periodic reports", { noun: "report", columns: () => columns, source, version: reports })];
}

export function runsPanel({ status, history: { runs, warnings }, reports, ask }) {
  const isCurrent = (run) => run.id === status.run?.id;
  const files = (run) => [
    quiet("Show", () => ask({ ...NOTHING, run: isCurrent(run) ? null : run.id }), { "data-key": run.id, "aria-label": `Show run ${run.id}` }),
    h("a", { href: `api/${runRoute(run.id, "report.html")}`, target: "_blank", "aria-label": `Report of run ${run.id}` }, "Report"),
    h("a", { href: `api/${runRoute(run.id, "report.xlsx")}`, "aria-label": `Workbook of run ${run.id}` }, "Workbook"),
  ];
  const marks = (run) => [isCurrent(run) && badge("current", "plan"), run.id === status.damaged && badge("damaged", "bad"), run.status === "infeasible" && badge("no plan", "bad")];
  const columns = () => [
    { title: "Run", key: "id", kind: "whole", cell: (run) => [run.id, marks(run), h("small", null, moment(run.created))] },
    { title: "Capital", key: "capital", kind: "figure", cell: (run) => money(run.capital, run.currency) },
    { title: "Cash and risk a year", key: "total_cost", kind: "figure", cell: (run) => money(run.total_cost, run.currency) },
    { title: "Hazard today", key: "today_hazard_rate", kind: "figure", cell: (run) => number(run.today_hazard_rate) },
    { title: "With the plan", key: "hazard_rate", kind: "figure", cell: (run) => number(run.hazard_rate) },
    { title: h("span.unseen", null, "Files"), kind: "links", cell: files },
  ];
  return [
    timetable(status),
    h("h3", null, "Runs"),
    longTable("Runs", { noun: "run", columns, source: held(runs, (run) => [run.id, moment(run.created)]), version: runs }),
    warnings.length > 0 && h("div.cautions", null, bullets(warnings, "unread runs")),
    reports.length > 0 && periodic(reports),
  ];
}
