// The page's head: which run this is, when the next is due, and anything that has gone wrong.

import { bullets, byId, fill, h, notice } from "./parts/dom.js";
import { moment, sentence } from "./parts/format.js";
import { quiet } from "./parts/forms.js";

function attemptNotice({ last_attempt: attempt, run }) {
  if (!["held", "failed"].includes(attempt?.status)) return null;
  return notice(
    "bad",
    `The run of ${moment(attempt.time)} ${attempt.status === "held" ? "was held" : "failed"}.`,
    run ? `The plan below is that of the last good run, of ${moment(run.created)}. ` : "",
    "Mend what is named here, then recalibrate.",
    bullets(attempt.messages, "attempt"),
    attempt.rejected_file && h("p", null, "The rejected rows are in the workspace, in ", h("code", null, attempt.rejected_file), "."),
  );
}

function notices({ status, question, ask }) {
  const { scheduler, problems, stale, damaged, recalibration, last_attempt: attempt } = status;
  const untold = problems.filter((problem) => !attempt?.messages.includes(problem));
  const why = (cause) => stale.find((one) => one.cause === cause);
  const isOlder = question.run && question.run !== status.run?.id;
  const back = quiet(status.run ? "Ask the current run" : "Close it", () => ask({ ...question, run: null }), { "data-key": "current" });
  return [
    attemptNotice(status),
    untold.length > 0 && notice("bad", damaged ? "The latest run is damaged." : "The workspace needs attention.", damaged && "Recalibrate to make a new one.", bullets(untold, "problems")),
    isOlder && notice("caution", `This is the earlier run ${question.run}, not the current one.`, back),
    why("fell_back") && notice("caution", "The page has fallen back to an older run.", sentence(why("fell_back").message)),
    why("study_changed") &&
      notice("caution", "The study has changed since this run.", "The plan below does not show the change. ", recalibration.running ? "A new run is under way." : "Recalibrate to use it."),
    ["down", "paused"].includes(scheduler.state) && notice("caution", "The schedule is not running.", sentence(scheduler.message ?? "Prefect is down"), " You can still recalibrate from here."),
  ];
}

export function showStatus(view) {
  const { run, schedule, recalibration, scheduler, has_study: hasStudy } = view.status;
  const name = run?.name ?? "Ergatic";
  document.title = run ? `${name} · Ergatic` : name;
  byId("study").textContent = name;
  const due = { down: ", if Prefect is back", paused: ", if it is resumed" }[scheduler.state] ?? "";
  fill(
    byId("clock"),
    run && h("span", null, "Latest run ", h("b", null, moment(run.created))),
    hasStudy && h("span", null, "Next run ", h("b", null, schedule?.next ? moment(schedule.next) + due : "not scheduled")),
  );
  byId("recalibrate").hidden = !hasStudy;
  byId("recalibrate").textContent = recalibration.running ? `${recalibration.step ?? "Recalibrating"}…` : "Recalibrate now";
  for (const state of ["aria-disabled", "aria-busy"]) byId("recalibrate").setAttribute(state, recalibration.running);
  fill(byId("notices"), notices(view));
}

export const showOutage = (error) =>
  fill(byId("notices"), notice("bad", sentence(error.message), "The page will carry on by itself when that is mended."));
