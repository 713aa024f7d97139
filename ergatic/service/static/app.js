// The planner's page: what is known, how it is fetched, and when each part is drawn again.

import { startPage } from "./editing/start.js";
import { addLog } from "./editing/update.js";
import { call, hasToken, keepToken, runRoute } from "./parts/api.js";
import { announce, bullets, byId, fill, h } from "./parts/dom.js";
import { sentence } from "./parts/format.js";
import { showOutage, showStatus } from "./status.js";
import { runsPanel } from "./tabs/runs.js";
import { showTabs } from "./tabs/tabs.js";
import { proportions, studyBudget } from "./what-if/budget.js";
import { showControls } from "./what-if/controls.js";
import { decision } from "./what-if/decision.js";
import { fromAddress, isWhatIf, toQuery } from "./what-if/question.js";

const PAUSE = 120; // Milliseconds for which a moving slider is left alone.
const PATIENCE = 4000; // And for which an earlier question is waited for.

const view = {
  status: null,
  question: fromAddress(),
  title: "", // The name of the scenario that the question is.
  stored: null, // The run's own plan.
  plan: null, // The plan on show: the run's, or the latest answer to a what-if.
  answered: null, // Its question, with the id of its run, for the tables and reports that must be of the same plan.
  busy: false,
  fault: null,
  frontier: { points: [], note: "", stale: false, key: null },
  evidence: null,
  history: { runs: [], warnings: [] },
  reports: [],
  ask,
  askAgain: answer,
  entitle,
  recalibrate,
};
const [flights, tickets] = [{}, {}];
let seen = null; // The status that the page last drew.
let awaited = null; // What to do when a run that was asked for here is published.
let polls = 0;
let timer = null;

const sleep = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

function showOnly(id) {
  for (const part of ["sign-in", "start", "no-plan", "planner"]) byId(part).hidden = part !== id;
}

function show() {
  showOnly("planner");
  byId("planner").setAttribute("aria-busy", view.busy);
  showControls(view);
  if (view.busy) return;
  byId("detail").hidden = Boolean(view.fault);
  fill(byId("decision"), decision(view));
  byId("spoken").textContent = view.fault ? view.fault.message : view.plan.summary.headline;
  showTabs(view);
}

function showNoPlan(fault) {
  const { status } = view;
  view.stored = view.plan = null;
  showOnly(status.has_study || !status.editable ? "no-plan" : "start");
  if (!byId("start").hidden) return fill(byId("start"), startPage(view));
  const { running, step } = status.recalibration;
  const run = { "data-key": "run", "aria-disabled": String(running), "aria-busy": String(running), onclick: () => running || recalibrate() };
  const intro = "A run reads the workspace's tables, estimates the study's parameters, and chooses the plan of least total cost. It appears here as soon as it is published.";
  fill(
    byId("no-plan"),
    h(
      "section.card.stack",
      null,
      h("h2", null, fault ? "This run cannot be shown" : status.damaged ? "There is no current plan" : "There is no plan yet"),
      fault ? bullets(fault.causes) : [h("p", null, intro), h("p", null, h("button.primary", run, running ? `${step ?? "Starting"}…` : "Make a run"))],
    ),
    view.history.runs.length > 0 && h("section.card.panel", null, runsPanel(view)),
    status.editable && !fault && status.last_attempt?.status === "held" && h("section.card", null, addLog(view)),
  );
}

// Ask the service, dropping the earlier question of this kind. Resolves to null if a later one drops this in turn.
async function latest(route, body) {
  const ticket = (tickets[route] = {});
  if (body && isWhatIf(body)) {
    // One at a time while answers come briskly, so that a drag does not occupy all of the service's workers.
    await sleep(PAUSE);
    await Promise.race([flights[route]?.outcome, sleep(PATIENCE)]);
    if (ticket !== tickets[route]) return null;
  }
  flights[route]?.control.abort();
  if (!body) return {};
  const control = new AbortController();
  const outcome = call(route, body, { signal: control.signal }).then((found) => ({ found }), (fault) => ({ fault }));
  flights[route] = { control, outcome };
  await outcome;
  return ticket === tickets[route] ? outcome : null;
}

async function openRun(run) {
  const outcome = await latest("what-if", { run });
  if (outcome?.fault) showNoPlan(outcome.fault);
  if (!outcome?.found) return false;
  Object.assign(view, { stored: outcome.found, plan: outcome.found, answered: { run }, evidence: null, fault: null });
  call(runRoute(run, "evidence"))
    .catch((fault) => ({ fault }))
    .then((evidence) => {
      if (view.stored?.run !== run) return;
      view.evidence = evidence;
      if (!view.busy) showTabs(view);
    });
  return true;
}

async function answer() {
  showStatus(view);
  const run = view.question.run ?? view.status.run?.id;
  if (!run) return showNoPlan();
  if (run !== view.stored?.run && !(await openRun(run))) return;
  const asked = { ...view.question, run };
  view.busy = true;
  traceFrontier(asked);
  if (isWhatIf(asked)) show();
  const outcome = await latest("what-if", isWhatIf(asked) && asked);
  if (!outcome) return;
  Object.assign(view, { busy: false, fault: outcome.fault ?? null, plan: outcome.found ?? view.stored, answered: outcome.fault ? { run } : asked });
  show();
}

// Pins, figures, a confidence and the proportions of the years move the frontier, but the size of the budget does not.
async function traceFrontier(asked) {
  const shape = proportions(asked.budget ?? studyBudget(view));
  const key = toQuery({ ...asked, budget: shape });
  if (key === view.frontier.key) return;
  view.frontier = { ...view.frontier, key, stale: true, note: "Tracing…" };
  const outcome = await latest("what-if/frontier", { ...asked, budget: shape === proportions(studyBudget(view)) ? null : asked.budget });
  if (!outcome || !view.stored) return;
  const note = outcome.fault ? "The frontier could not be traced" : "No budget meets the limits";
  view.frontier = { points: outcome.found?.frontier ?? [], note, stale: false, key: outcome.fault ? null : key };
  showControls(view);
}

function ask(question, replace = false, title = "") {
  const repinned = question.require !== view.question.require || question.forbid !== view.question.forbid;
  Object.assign(view, { question, title });
  history[replace ? "replaceState" : "pushState"]({ title }, "", location.pathname + toQuery(question) + location.hash);
  answer();
  if (repinned && view.plan) showTabs(view); // A pin shows at once, however long its answer takes.
}

function entitle(title) {
  view.title = title;
  history.replaceState({ title }, "");
  show();
}

function askForToken() {
  const waiting = !byId("sign-in").hidden;
  showOnly("sign-in");
  fill(byId("notices"));
  byId("token-fault").textContent = hasToken() ? "That token is wrong." : "";
  if (!waiting) byId("token").focus();
}

async function take(status) {
  const essence = (of) => JSON.stringify([of?.run, of?.damaged, of?.latest_report, of?.has_study]);
  const isNew = essence(status) !== essence(seen);
  if (isNew) {
    const [runs, reports] = await Promise.all(["runs", "reports"].map((route) => call(route)));
    Object.assign(view, { history: { ...runs, runs: runs.runs.reverse() }, reports: reports.reports.reverse() });
    if (seen?.run && status.run?.id > seen.run.id && !view.question.run) announce("A new run was published, and the page now shows it.");
  }
  view.status = status;
  if (isNew || !view.plan) return void answer();
  showStatus(view);
  if (location.hash === "#runs") showTabs(view);
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++polls;
  try {
    const status = await call("status");
    if (mine !== polls) return;
    if (awaited && !status.recalibration.running) {
      const [then, outcome] = [awaited, status.last_attempt?.status];
      awaited = null;
      if (outcome === "unchanged") announce("The study and its data are unchanged, so there is no new run.");
      if (outcome === "published") then();
    }
    if (JSON.stringify(status) !== JSON.stringify(seen)) await take(status);
    seen = status;
  } catch (error) {
    if (error.status === undefined) reportError(error);
    seen = null;
    if (error.status === 401) return askForToken();
    showOutage(error);
  }
  if (mine === polls) timer = setTimeout(refresh, seen?.recalibration.running ? 700 : 4000);
}

async function recalibrate(then = () => {}) {
  try {
    await call("runs", {});
    awaited = then;
  } catch (error) {
    announce(sentence(error.message));
  }
  refresh();
}

byId("recalibrate").addEventListener("click", () => seen?.recalibration.running || recalibrate());
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  refresh();
});
addEventListener("popstate", () => {
  const moved = toQuery(view.question) !== toQuery((view.question = fromAddress()));
  if (moved) view.title = history.state?.title ?? "";
  if (moved && view.status) return answer();
  if (!view.plan) return;
  showTabs(view);
  byId("tabs").querySelector("[aria-selected=true]").focus(); // A link to a tab leads there.
});
addEventListener("focus", () => byId("sign-in").hidden && refresh());
// A file that is dropped beside its box must not take the page's place.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
refresh();
