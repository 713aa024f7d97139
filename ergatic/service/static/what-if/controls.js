// The what-if panel. Its controls stay in the page and are only updated, so an answer never interrupts a drag.

import { byId, fill, h } from "../parts/dom.js";
import { confidence, counted, exact, money, number } from "../parts/format.js";
import { quiet } from "../parts/forms.js";
import { showBudget } from "./budget.js";
import { changeFigure } from "./figures.js";
import { NOTHING, isWhatIf, unpinned } from "./question.js";

const CONFIDENCES = [0.8, 0.9, 0.95, 0.99];
const menu = byId("confidence");
let view = null;

menu.addEventListener("change", () => view.ask({ ...view.question, confidence: menu.value ? Number(menu.value) : null }));
byId("change").addEventListener("click", () => changeFigure(view));
byId("reset").addEventListener("click", () => {
  view.ask({ ...NOTHING, run: view.question.run });
  byId("slider").focus();
});

function showConfidence({ stored, question }) {
  const shares = [...new Set([...CONFIDENCES, question.confidence])].filter((c) => typeof c === "number").sort();
  const wording = (c) => `${confidence(c)} sure`;
  const own = stored.limits.confidence;
  const labels = [["", own ? `${wording(own)} (study)` : "at the estimates"], ...shares.map((c) => [c, wording(c)])];
  if (menu.textContent !== labels.map(([, label]) => label).join("")) {
    fill(menu, labels.map(([value, label]) => h("option", { value }, label)));
  }
  menu.value = question.confidence ?? "";
}

// Stays in sight while the options are scrolled, so a click shows its effect at once.
function brief({ plan, question, fault }) {
  if (!isWhatIf(question)) return null;
  if (fault || !plan.summary.possible) return h("p.brief.bad", null, fault ? "No answer." : plan.summary.headline);
  if (!plan.difference) return null;
  const { added, dropped, moved, capital, cash_saving: cash, risk_averted: risk, hazard_before: hazard, from_closest: closest } = plan.difference;
  const signed = (value) => (Math.abs(value) < 0.005 ? "the same" : `${value > 0 ? "+" : "−"}${money(Math.abs(value))}`);
  const moves = [added && `${counted(added, "option")} added`, dropped && `${money(dropped)} dropped`, moved && `${money(moved)} in another year`].filter(Boolean);
  const lines = [
    ["Capital", signed(capital)],
    ["Cash saved a year", signed(cash)],
    ["Risk averted a year", signed(risk)],
    ["Hazard an hour", `${number(hazard)} → ${number(plan.hazard_rate)}`],
  ];
  return h(
    "div.brief",
    null,
    h("p", null, h("b", null, `Against the run's ${closest ? "closest " : ""}plan: `), moves.join(", ") || "the same options"),
    h("dl", null, lines.map(([term, value]) => [h("dt", null, term), h("dd", null, value)])),
  );
}

export function changeInWords(path, value, changed) {
  const known = changed.find((one) => one.path === path);
  const shown = (figure) => (typeof figure === "number" ? exact(Number(figure.toPrecision(10))) : figure);
  return `${known?.label ?? path}: ${(known?.before ?? null) === null ? "" : `${shown(known.before)} → `}${shown(value)}`;
}

export function pinInWords(verb, pin) {
  const [, bare, year] = /^(.*)@(\d{4})$/s.exec(pin) ?? [pin, pin];
  return bare + (!year ? "" : verb === "require" ? ` in ${year}` : ` before ${Number(year) + 1}`);
}

function changes({ question, plan, ask }) {
  const chip = (verb, text, label, next) =>
    h(`li.${verb.toLowerCase()}`, null, h("span", null, h("b", null, `${verb} `), text), quiet("×", () => ask(next()), { "data-key": label, "aria-label": label }));
  const without = (path) => ({ ...question, set: Object.fromEntries(Object.entries(question.set).filter(([key]) => key !== path)) });
  const pins = (verb, title) => question[verb].map((pin) => chip(title, pinInWords(verb, pin), `Unpin ${pin}`, () => unpinned(question, (other) => other === pin)));
  const chips = [
    ...Object.entries(question.set).map(([path, value]) => chip("Set", changeInWords(path, value, plan.changed), `Undo ${path}`, () => without(path))),
    ...pins("require", "Require"),
    ...pins("forbid", "Forbid"),
  ];
  return chips.length ? h("ul.chips", null, chips) : h("p.caption", null, "Under Options, require or forbid any option to see what that costs.");
}

export function showControls(latest) {
  view = latest;
  showBudget(view);
  showConfidence(view);
  byId("reset").hidden = !isWhatIf(view.question);
  byId("margin").textContent = view.fault ? "" : view.plan.summary.budget_margin;
  fill(byId("brief"), brief(view));
  fill(byId("changes"), changes(view));
}
