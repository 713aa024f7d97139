// The what-if panel. Its controls stay in the page and are only updated, so an answer never interrupts a drag.

import { inCurrency, priced } from "./decision.js";
import { byId, fill, h } from "./dom.js";
import { confidence, counted, money, number } from "./format.js";
import { budgetRange, frontierChart } from "./frontier.js";
import { NOTHING, figure, isWhatIf, without } from "./question.js";

const CONFIDENCES = [0.8, 0.9, 0.95, 0.99];
const [slider, box, menu, share] = ["slider", "budget", "confidence", "share"].map(byId);
let view = null;
let sliding = false;
let typing = false;

const askBudget = (budget, replace) =>
  view.ask({ ...view.question, budget: budget === view.stored.budget ? null : budget }, replace);

// A whole drag, or a run of key presses, is one step in the browser's history.
slider.addEventListener("input", () => {
  askBudget(slider.valueAsNumber, sliding);
  sliding = true;
});
for (const end of ["pointerdown", "blur"]) slider.addEventListener(end, () => (sliding = false));
box.addEventListener("input", () => (typing = true));
box.addEventListener("blur", () => (typing = false));
box.addEventListener("change", () => {
  typing = false;
  askBudget(figure(box.value));
});
menu.addEventListener("change", () => view.ask({ ...view.question, confidence: figure(menu.value) }));
byId("reset").addEventListener("click", () => {
  view.ask(NOTHING);
  slider.focus();
});
share.addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(location.href);
  } catch {
    // Over plain HTTP a page has no clipboard.
    prompt("Copy this link:", location.href);
    return;
  }
  share.textContent = "Copied";
  setTimeout(() => (share.textContent = "Copy a link to this plan"), 1500);
});

function showBudget({ plan, stored, question, frontier, busy, fault }) {
  const budget = question.budget ?? stored.budget;
  const amount = typeof budget === "number" ? budget : null;
  const range = budgetRange(frontier.points.length ? frontier.points : (stored.frontier ?? []), stored.budget);
  const mark = { budget: amount, cost: busy || fault ? null : plan.total_cost };
  Object.assign(slider, range, { value: amount ?? range.max });
  slider.setAttribute("aria-valuetext", amount === null ? "no limit" : money(amount, stored.currency));
  if (!typing) box.value = amount === null ? (budget ?? "") : amount.toLocaleString("en-US", { maximumFractionDigits: 6 });
  byId("budget-label").textContent = inCurrency("Budget", stored);
  byId("frontier-title").textContent = inCurrency("Total cost a year, by budget", stored);
  byId("frontier").classList.toggle("stale", frontier.stale);
  fill(byId("frontier"), frontierChart(frontier.points, range, mark, frontier.note, askBudget));
}

function showConfidence({ stored, question }) {
  const shares = [...new Set([...CONFIDENCES, question.confidence])].filter((c) => typeof c === "number").sort();
  const wording = (c) => `${confidence(c)} sure`;
  const labels = [["", stored.confidence ? `${wording(stored.confidence)} (study)` : "at the estimates"], ...shares.map((c) => [c, wording(c)])];
  if (menu.textContent !== labels.map(([, label]) => label).join("")) {
    fill(menu, labels.map(([value, label]) => h("option", { value }, label)));
  }
  menu.value = question.confidence ?? "";
}

function margin({ plan, fault }) {
  if (fault || plan.budget_value === undefined || plan.budget === null) return "";
  if (plan.budget_value === 0) return "More budget would save no more.";
  return `Around here, each extra 1,000 of budget saves ${money(Number((1000 * plan.budget_value).toPrecision(2)), plan.currency)} a year on average.`;
}

// Stays in sight while the options are scrolled, so a click shows its effect at once.
function brief({ plan, stored, question, fault }) {
  if (!isWhatIf(question)) return null;
  if (fault || plan.status === "infeasible") return h("p.brief.bad", null, fault ? "No answer." : "No plan meets the limits.");
  const [now, then] = [plan, priced(stored)].map(({ purchases }) => new Set(purchases.map((p) => p.pin)));
  const [added, dropped] = [[now, then], [then, now]].map(([a, b]) => [...a].filter((pin) => !b.has(pin)).length);
  const more = plan.total_cost - priced(stored).total_cost;
  const against = stored.closest ? "the run's closest plan" : "the run's plan";
  if (!added && !dropped) return h("p.brief", null, `The same as ${against}.`);
  return h(
    "p.brief",
    null,
    h("b", null, `${money(Math.abs(more), plan.currency)} a year ${more > 0 ? "more" : "less"}`),
    ` than ${against}: ${counted(added, "option")} added, ${money(dropped)} dropped.`,
    ` Hazard ${number(priced(stored).hazard_rate)} → ${number(plan.hazard_rate)} an hour.`,
  );
}

function pins({ question, ask }) {
  const chip = (verb, pin) =>
    h(
      `li.${verb}`,
      null,
      h("span", null, h("b", null, verb === "require" ? "Require " : "Forbid "), pin),
      h("button.quiet", { "data-key": `unpin ${pin}`, "aria-label": `Unpin ${pin}`, onclick: () => ask(without(question, [pin])) }, "×"),
    );
  const chips = ["require", "forbid"].flatMap((verb) => question[verb].map((pin) => chip(verb, pin)));
  return chips.length ? h("ul.chips", null, chips) : h("p.caption", null, "Under Options, require or forbid any option to see what that costs.");
}

export function showControls(latest) {
  view = latest;
  showBudget(view);
  showConfidence(view);
  byId("reset").hidden = !isWhatIf(view.question);
  byId("margin").textContent = margin(view);
  fill(byId("brief"), brief(view));
  fill(byId("pins"), pins(view));
}
