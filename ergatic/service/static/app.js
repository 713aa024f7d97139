// The planner's page: what is known, how it is fetched, and when each part is drawn again.

import { call, hasToken, keepToken } from "./api.js";
import { showControls } from "./controls.js";
import { decision, headline, priced } from "./decision.js";
import { byId, fill, h } from "./dom.js";
import { estimatesPanel } from "./estimates.js";
import { sentence } from "./format.js";
import { optionsPanel } from "./options.js";
import { overviewPanel } from "./overview.js";
import { fromAddress, isWhatIf, toQuery } from "./question.js";
import { runsPanel } from "./runs.js";
import { sitesPanel } from "./sites.js";
import { announce, showOutage, showStatus } from "./status.js";

const PANELS = { plan: overviewPanel, sites: sitesPanel, options: optionsPanel, estimates: estimatesPanel, runs: runsPanel };
const MOST_DRAWN = { sites: 200, sitesTimesDraws: 400_000 }; // Up to these, a what-if comes with its intervals.
const USUAL_DRAWS = 2000; // A run with no possible plan does not say how many it used.
const PAUSE = 120; // Milliseconds for which a moving slider is left alone.
const PATIENCE = 4000; // And for which an earlier question is waited for.

const view = {
  status: null,
  stored: null, // The run's own plan.
  plan: null, // The plan on show: the run's, or the latest answer to a what-if.
  question: fromAddress(),
  busy: false,
  fault: null,
  frontier: { points: [], note: "", stale: false, key: null },
  offered: [],
  estimates: null,
  runs: null,
  reports: [],
  ask,
  askAgain: answer,
};
const [flights, tickets] = [{}, {}];
let seen = null; // The status that the page last drew.
let awaited = false; // Whether a run that was asked for here is still to end.
let polls = 0;
let timer = null;

const sleep = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
const openTab = () => (Object.hasOwn(PANELS, location.hash.slice(1)) ? location.hash.slice(1) : "plan");

function showOnly(id) {
  for (const part of ["sign-in", "empty", "desk"]) byId(part).hidden = part !== id;
}

function showPanel() {
  for (const tab of byId("tabs").children) {
    const chosen = tab.id === `tab-${openTab()}`;
    tab.setAttribute("aria-selected", chosen);
    tab.tabIndex = chosen ? 0 : -1;
  }
  byId("panel").setAttribute("aria-labelledby", `tab-${openTab()}`);
  // Tables keep their nodes, and redraw them before `fill` can see where the focus was.
  const focused = byId("panel").contains(document.activeElement) && document.activeElement;
  fill(byId("panel"), PANELS[openTab()](view));
  if (focused?.isConnected) focused.focus({ preventScroll: true });
}

function show() {
  byId("desk").setAttribute("aria-busy", view.busy);
  showControls(view);
  if (view.busy) return;
  byId("detail").hidden = Boolean(view.fault);
  fill(byId("decision"), decision(view));
  byId("spoken").textContent = view.fault ? view.fault.message : headline(view.plan);
  showPanel();
}

// Ask the service, dropping the earlier question of this kind. Resolves to null if a later one drops this in turn.
async function latest(kind, body) {
  const ticket = (tickets[kind] = {});
  if (body) {
    // One at a time while answers come briskly, so that a drag does not occupy all of the service's workers.
    await sleep(PAUSE);
    await Promise.race([flights[kind]?.outcome, sleep(PATIENCE)]);
    if (ticket !== tickets[kind]) return null;
  }
  flights[kind]?.control.abort();
  if (!body) return {};
  const control = new AbortController();
  flights[kind] = { control, outcome: call("plan", body, control.signal).then((plan) => ({ plan }), (fault) => ({ fault })) };
  const outcome = await flights[kind].outcome;
  return ticket === tickets[kind] ? outcome : null;
}

async function answer() {
  const { stored, question } = view;
  const [draws, sites] = [stored.uncertainty?.draws ?? USUAL_DRAWS, Object.keys(stored.today.sites).length];
  const asked = isWhatIf(question) && { ...question, explain: true };
  if (asked && sites <= MOST_DRAWN.sites && sites * draws <= MOST_DRAWN.sitesTimesDraws) asked.draws = draws;
  view.busy = true;
  traceFrontier();
  if (asked) show();
  const outcome = await latest("plan", asked);
  if (!outcome) return;
  Object.assign(view, { busy: false, fault: outcome.fault ?? null, plan: outcome.plan ?? stored });
  view.offered = view.plan.options ?? view.offered;
  show();
}

// Pins and a confidence move the frontier, but the budget does not.
async function traceFrontier() {
  const question = { ...view.question, budget: null };
  const key = view.stored.run + toQuery(question);
  if (key === view.frontier.key) return;
  view.frontier = { ...view.frontier, key, stale: true, note: "Tracing…" };
  const outcome = await latest("frontier", isWhatIf(question) && { ...question, frontier: true });
  if (!outcome) return;
  const points = outcome.fault ? [] : ((outcome.plan ?? view.stored).frontier ?? []);
  const note = outcome.fault ? "The frontier could not be traced" : "No budget meets the limits";
  view.frontier = { points, note, stale: false, key: outcome.fault ? null : key };
  showControls(view);
}

function ask(question, replace = false) {
  const repinned = question.require !== view.question.require || question.forbid !== view.question.forbid;
  view.question = question;
  history[replace ? "replaceState" : "pushState"](null, "", location.pathname + toQuery(question) + location.hash);
  answer();
  if (repinned) showPanel(); // A pin shows at once, however long its answer takes.
}

async function takeRun(status) {
  const [stored, runs, reports] = await Promise.all(["plan", "runs", "reports"].map((route) => call(route)));
  const isNew = stored.run !== view.stored?.run;
  if (isNew && view.stored) announce("A new run was published, and the page now shows it.");
  Object.assign(view, { status, stored, runs: runs.runs.reverse(), reports: reports.reports.reverse() });
  if (isNew) {
    Object.assign(view, { plan: stored, estimates: null, offered: stored.options ?? priced(stored).purchases });
    view.estimates = await call("estimates");
  }
  showOnly("desk");
  answer();
}

function askForToken() {
  const waiting = !byId("sign-in").hidden;
  showOnly("sign-in");
  fill(byId("notices"));
  byId("token-fault").textContent = hasToken() ? "That token is wrong." : "";
  if (!waiting) byId("token").focus();
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++polls;
  try {
    const status = await call("status");
    if (mine !== polls) return;
    if (awaited && !status.recalibration.running) {
      awaited = false;
      if (status.last_attempt?.status === "unchanged") announce("The study and its data are unchanged, so there is no new run.");
    }
    const essence = (of) => JSON.stringify([of?.run, of?.warnings, of?.latest_report]);
    if (!status.run) showOnly("empty");
    else if (essence(status) !== essence(seen)) await takeRun(status);
    if (JSON.stringify(status) !== JSON.stringify(seen)) {
      view.status = status;
      showStatus(status);
      if (view.plan && openTab() === "runs") showPanel();
    }
    seen = status;
  } catch (error) {
    seen = null;
    if (error.status === 401) return askForToken();
    showOutage(error);
  }
  if (mine === polls) timer = setTimeout(refresh, seen?.recalibration.running ? 700 : 4000);
}

async function recalibrate() {
  if (seen?.recalibration.running) return;
  try {
    await call("runs", {});
    awaited = true;
  } catch (error) {
    announce(sentence(error.message));
  }
  refresh();
}

function moveTab(event) {
  const names = Object.keys(PANELS);
  const here = names.indexOf(openTab());
  const there = { ArrowRight: here + 1, ArrowLeft: here - 1, Home: 0, End: -1 }[event.key];
  if (there === undefined || event.altKey || event.metaKey) return;
  event.preventDefault();
  const tab = byId(`tab-${names.at(there % names.length)}`);
  tab.focus();
  tab.click();
}

function tab(name) {
  const onclick = () => {
    history.replaceState(null, "", `#${name}`);
    showPanel();
  };
  const label = name[0].toUpperCase() + name.slice(1);
  return h("button", { id: `tab-${name}`, role: "tab", "aria-controls": "panel", onclick, onkeydown: moveTab }, label);
}

fill(byId("tabs"), Object.keys(PANELS).map(tab));
for (const id of ["recalibrate", "first-run"]) byId(id).addEventListener("click", recalibrate);
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  refresh();
});
addEventListener("popstate", () => {
  const moved = toQuery(view.question) !== toQuery((view.question = fromAddress()));
  if (view.stored) moved ? answer() : showPanel();
});
refresh();
