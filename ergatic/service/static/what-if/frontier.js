// The least total cost against the budget, drawn over the slider and on the slider's own scale.

import { svg } from "../parts/dom.js";
import { roundStep, ticks } from "../parts/charts.js";
import { money, short } from "../parts/format.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [300, 156, 42, 8, 8, 22];

// From a little below the least budget that will do to a little above the most that is of use.
export function budgetRange(points, studyBudget) {
  const known = points.length ? [points[0].budget, points.at(-1).budget] : [0, 2 * (studyBudget ?? 0)];
  const [least, most] = [Math.min(known[0], studyBudget ?? Infinity), known[1]];
  const span = most - least || most || 1000;
  const step = Math.max(roundStep(span / 120), 1);
  const min = Math.max(Math.floor((least - 0.14 * span) / step) * step, 0);
  return { min, max: Math.ceil((most + 0.04 * span) / step) * step, step };
}

// `mark` is the budget and the total cost of the plan on show; the cost is null while it is not known.
export function frontierChart(points, range, mark, note, choose) {
  const costs = points.length ? points.map((point) => point.total_cost) : [0];
  const spread = Math.max(...costs) - Math.min(...costs) || 0.2 * costs[0] || 1;
  const [low, high] = [Math.min(...costs) - 0.1 * spread, Math.max(...costs) + 0.1 * spread];
  const within = (value, from, to) => Math.min(Math.max(value, from), to);
  const x = (budget) => LEFT + (WIDTH - LEFT - RIGHT) * within((budget - range.min) / (range.max - range.min), 0, 1);
  const y = (cost) => TOP + (HEIGHT - TOP - BOTTOM) * within((high - cost) / (high - low), 0, 1);
  const floor = HEIGHT - BOTTOM;
  const text = (words, at) => svg("text", { "text-anchor": "middle", ...at }, words);
  const level = (cost) => [
    svg("line", { class: "grid", x1: LEFT, x2: WIDTH - RIGHT, y1: y(cost), y2: y(cost) }),
    text(short(cost), { x: LEFT - 5, y: y(cost) + 4, "text-anchor": "end" }),
  ];
  const onclick = (event) => {
    const box = event.currentTarget.getBoundingClientRect();
    const share = within((((event.clientX - box.left) / box.width) * WIDTH - LEFT) / (WIDTH - LEFT - RIGHT), 0, 1);
    choose(Math.round((range.min + share * (range.max - range.min)) / range.step) * range.step);
  };
  const [first, last] = [points[0], points.at(-1)];
  const line = first && `M${[...points, { ...last, budget: range.max }].map((p) => `${x(p.budget)} ${y(p.total_cost)}`).join("L")}`;
  const barred = first ? x(first.budget) - LEFT : 0;
  const at = x(mark.budget ?? range.max);
  const label = first
    ? `The total cost falls from ${money(first.total_cost)} at a budget of ${money(first.budget)} to ${money(last.total_cost)} at ${money(last.budget)}`
    : note;
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label, onclick },
    svg("rect", { class: "barred", x: LEFT, y: TOP, width: barred, height: floor - TOP }),
    first && ticks(low, high, 4).map(level),
    barred > 14 && text("no plan", { transform: `translate(${LEFT + barred / 2 + 4} ${floor - 34}) rotate(-90)` }),
    svg("line", { class: "move", x1: LEFT, x2: WIDTH - RIGHT, y1: floor, y2: floor }),
    ticks(range.min, range.max, 5).filter((budget) => x(budget) < WIDTH - 14).map((budget) => text(short(budget), { x: x(budget), y: floor + 15 })),
    first
      ? [svg("path", { class: "under", d: `${line}V${floor}H${x(first.budget)}Z` }), svg("path", { class: "curve", d: line })]
      : text(note, { x: (LEFT + WIDTH) / 2, y: floor / 2 }),
    svg("line", { class: "pointer", x1: at, x2: at, y1: first && mark.cost !== null ? y(mark.cost) : TOP, y2: floor }),
    first && mark.cost !== null && svg("circle", { class: "plan", cx: at, cy: y(mark.cost), r: 5.5 }),
  );
}
