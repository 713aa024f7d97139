// The page's head: which run this is, when the next is due, and anything that has gone wrong.

import { bullets } from "./decision.js";
import { byId, fill, h } from "./dom.js";
import { moment, sentence } from "./format.js";
import { runFile } from "./runs.js";

const notice = (tone, title, ...rest) => h(`div.notice.${tone}`, null, h("b", null, title), " ", rest);

function attemptNotice({ last_attempt: attempt, run }) {
  if (!["held", "failed"].includes(attempt?.status)) return null;
  return notice(
    "bad",
    `The run of ${moment(attempt.time)} ${attempt.status === "held" ? "was held" : "failed"}.`,
    run ? "The plan below is that of the last good run. " : "",
    "Mend what is named here, then recalibrate.",
    bullets(attempt.messages, "attempt"),
    attempt.rejected_file && h("p", null, "The rejected rows are in the workspace, in ", h("code", null, attempt.rejected_file), "."),
  );
}

function notices(status) {
  const { scheduler, problems, last_attempt: attempt } = status;
  const untold = problems.filter((problem) => !attempt?.messages.includes(problem));
  return [
    attemptNotice(status),
    untold.length > 0 && notice("bad", "The workspace needs attention.", bullets(untold, "problems")),
    scheduler.state === "down" && notice("caution", "The schedule is not running.", sentence(scheduler.message ?? "Prefect is down"), " You can still recalibrate from here."),
  ];
}

export function showStatus(status) {
  const { run, schedule, recalibration, scheduler } = status;
  const name = run?.name ?? "Ergatic";
  document.title = run ? `${name} · Ergatic` : name;
  byId("study").textContent = name;
  const next = schedule?.next ? moment(schedule.next) + (scheduler.state === "down" ? ", if Prefect is back" : "") : "not scheduled";
  fill(
    byId("clock"),
    run && h("span", null, "This run ", h("b", null, moment(run.created))),
    h("span", null, "Next run ", h("b", null, next)),
  );
  byId("report").hidden = !run;
  if (run) byId("report").href = runFile(run.id, "report.html");
  byId("recalibrate").hidden = !run;
  for (const [id, label] of [["recalibrate", "Recalibrate now"], ["first-run", "Make a run"]]) {
    byId(id).textContent = recalibration.running ? `${recalibration.step ?? "Recalibrating"}…` : label;
    byId(id).setAttribute("aria-disabled", recalibration.running);
  }
  fill(byId("notices"), notices(status));
}

let fading = null;

export function announce(text) {
  byId("news").textContent = text;
  clearTimeout(fading);
  fading = setTimeout(() => (byId("news").textContent = ""), 10_000);
}

export const showOutage = (error) =>
  fill(byId("notices"), notice("bad", sentence(error.message), "The page will carry on by itself when that is mended."));
