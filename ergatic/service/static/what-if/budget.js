// The budget: a slider under the frontier, a box, and a box for each year of a programme.

import { byId, fill, h } from "../parts/dom.js";
import { exact, inCurrency, money } from "../parts/format.js";
import { quiet, readMoney, textBox } from "../parts/forms.js";
import { budgetRange, frontierChart } from "./frontier.js";
import { toQuery, totalOf, yearsOf } from "./question.js";

const FIRST_YEARS = 3;
const [slider, box] = ["slider", "budget"].map(byId);
let view = null;
let sliding = null; // The budget when the drag began, whose years keep their proportions.

export const studyBudget = ({ stored }) => stored.limits.budgets ?? stored.limits.budget ?? "none";
const present = () => view.question.budget ?? studyBudget(view);

function askBudget(budget, replace) {
  const same = toQuery({ budget }) === toQuery({ budget: studyBudget(view) });
  view.ask({ ...view.question, budget: same ? null : budget }, replace);
}

// In whole units that add up to the total.
function scaled(budget, total) {
  const [years, sum] = [yearsOf(budget), totalOf(budget)];
  if (!years.length) return total;
  const upTo = (n) => (n === years.length ? total : Math.floor(total * (sum ? years.slice(0, n).reduce((part, year) => part + budget[year], 0) / sum : n / years.length) + 1e-6));
  return Object.fromEntries(years.map((year, i) => [year, upTo(i + 1) - upTo(i)]));
}

// Budgets with the same key lie on the same frontier.
export const proportions = (budget) => yearsOf(budget).map((year) => `${year} ${(budget[year] / (totalOf(budget) || 1)).toFixed(2)}`).join();

function listen(input, budgetWith) {
  input.addEventListener("input", () => (input.dataset.typed = "yes"));
  input.addEventListener("change", async () => {
    const text = input.value;
    try {
      const amount = text.trim() ? await readMoney(text) : null;
      if (amount < 0) throw new Error("A budget cannot be below zero");
      if (input.value !== text) return;
      delete input.dataset.typed;
      askBudget(budgetWith(amount));
    } catch (fault) {
      input.setAttribute("aria-invalid", true);
      byId("budget-fault").textContent = `${fault.message}.`;
    }
  });
  return input;
}

// A box that is being typed in is left alone.
function put(input, amount) {
  if (input.dataset.typed && (input === document.activeElement || !view.busy)) return;
  delete input.dataset.typed;
  input.removeAttribute("aria-invalid");
  input.value = typeof amount === "number" ? exact(amount) : (amount ?? "");
}

// A whole drag, or a run of key presses, is one step in the browser's history.
slider.addEventListener("input", () => {
  const replace = sliding !== null;
  sliding ??= present();
  askBudget(scaled(sliding, slider.valueAsNumber), replace);
});
for (const end of ["pointerdown", "blur"]) slider.addEventListener(end, () => (sliding = null));
listen(box, (amount) => (amount === null ? "none" : scaled(present(), amount)));

function showYears(budget) {
  const [years, place] = [yearsOf(budget), byId("years")];
  const yearBox = (year) => listen(textBox({ "data-key": year, "aria-label": `Budget for ${year}` }), (amount) => ({ ...present(), [year]: amount ?? 0 }));
  if (place.textContent !== years.join("")) fill(place, years.map((year) => h("label", null, year, yearBox(year))));
  for (const input of place.querySelectorAll("input")) put(input, budget[input.dataset.key]);

  const link = (text, next) => quiet(text, () => askBudget(next), { "data-key": text });
  const [last, total, own] = [Number(years.at(-1)), totalOf(budget), yearsOf(studyBudget(view))];
  const fresh = Object.fromEntries(Array.from({ length: FIRST_YEARS }, (_, i) => [new Date().getFullYear() + 1 + i, 1]));
  fill(
    byId("by-year"),
    years.length > 0 && link("Add a year", { ...budget, [last + 1]: budget[last] }),
    years.length > 1 && link("Drop the last", Object.fromEntries(Object.entries(budget).slice(0, -1))),
    years.length > 0 && link("One budget", total),
    !years.length && total !== null && link("Split it into years", scaled(own.length ? studyBudget(view) : fresh, total)),
  );
}

export function showBudget(latest) {
  view = latest;
  const { plan, stored, frontier, busy, fault } = view;
  const [budget, amount] = [present(), totalOf(present())];
  const range = budgetRange(frontier.points, stored.limits.budget);
  const mark = { budget: amount, cost: busy || fault || !plan.summary.possible ? null : plan.total_cost };
  Object.assign(slider, range, { value: amount ?? range.max });
  slider.setAttribute("aria-valuetext", amount === null ? "no limit" : money(amount, stored.currency));
  put(box, amount ?? (budget === "none" ? null : budget));
  showYears(budget);
  if (!document.querySelector("aside [aria-invalid]")) byId("budget-fault").textContent = "";
  byId("budget-label").textContent = inCurrency(yearsOf(budget).length ? "Total budget" : "Budget", stored);
  byId("frontier-title").textContent = inCurrency("Cash and risk a year, by budget", stored);
  byId("frontier").classList.toggle("stale", frontier.stale);
  fill(byId("frontier"), frontierChart(frontier.points, range, mark, frontier.note, (total) => askBudget(scaled(budget, total))));
}

// Each year is rounded up, so that none falls short of its part.
export function askAtLeast(total) {
  const [budget, years] = [present(), yearsOf(present())];
  const part = (year) => Math.ceil(total * (totalOf(budget) ? budget[year] / totalOf(budget) : 1 / years.length));
  askBudget(years.length ? Object.fromEntries(years.map((year) => [year, part(year)])) : total);
}
