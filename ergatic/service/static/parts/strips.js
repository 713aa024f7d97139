// Small charts that sit in a table's cell, and share their scale with the rows above and below.

import { badge, h, svg } from "./dom.js";
import { number } from "./format.js";

const strip = (label, ...marks) => svg("svg", { class: "strip", role: "img", "aria-label": label }, svg("title", null, label), marks);
const across = (kind, from, to) => svg("line", { class: kind, x1: from, x2: to, y1: "50%", y2: "50%" });
const upright = (kind, x, y1, y2) => svg("line", { class: kind, x1: x, x2: x, y1, y2 });
const dot = (kind, x) => svg("circle", { class: kind, cx: x, cy: "50%", r: 4.5 });

// A logarithmic scale for hazard rates. Zero has no place on it, and is drawn at the left edge.
export function hazardScale(sites) {
  let [low, high] = [Infinity, -Infinity];
  for (const site of sites) {
    for (const rate of [site.today_hazard, site.hazard_rate, site.hazard_limit, ...(site.hazard_interval ?? [])]) {
      if (rate > 0) [low, high] = [Math.min(low, Math.log10(rate)), Math.max(high, Math.log10(rate))];
    }
  }
  if (low > high) [low, high] = [-9, -6];
  const margin = Math.max(0.06 * (high - low), 0.55 - (high - low) / 2);
  [low, high] = [low - margin, high + margin];
  const ticks = [];
  for (let power = Math.ceil(low); power <= high; power += Math.ceil((high - low) / 4)) ticks.push(Number(`1e${power}`));
  if (high - low < 1.8) {
    const between = [-1, 0, 1].map((step) => Number(`3e${Math.round((low + high) / 2 - 0.5) + step}`));
    ticks.push(...between.filter((tick) => tick > 10 ** low && tick < 10 ** high));
  }
  const x = (rate) => `${rate > 0 ? (100 * (Math.log10(rate) - low)) / (high - low) : 0}%`;
  return { x, ticks };
}

export const hazardAxis = ({ x, ticks }) =>
  svg(
    "svg",
    { class: "axis", role: "img", "aria-label": "Hazard rate against the limit" },
    ticks.map((tick) => svg("text", { x: x(tick), y: 12, "text-anchor": "middle" }, number(tick))),
  );

export function hazardStrip(site, { x, ticks }) {
  const rates = `today ${number(site.today_hazard)}, plan ${number(site.hazard_rate)}, limit ${number(site.hazard_limit)}`;
  const interval = site.hazard_interval;
  return strip(
    interval ? `${rates}; the plan's 90% interval is ${number(interval[0])} to ${number(interval[1])}` : rates,
    ticks.map((tick) => upright("grid", x(tick), 0, "100%")),
    interval && across("band", x(interval[0]), x(interval[1])),
    across("move", x(site.today_hazard), x(site.hazard_rate)),
    upright("limit", x(site.hazard_limit), "14%", "86%"),
    dot("today", x(site.today_hazard)),
    dot(site.outcome === "missed" ? "plan missed" : "plan", x(site.hazard_rate)),
  );
}

export const legend = (...entries) =>
  h("p.legend", null, entries.filter(Boolean).map(([kind, text]) => h("span", null, h(`i.${kind}`), text)));

export const hazardLegend = (sites) =>
  legend(["today", "today"], ["plan", "plan"], sites[0]?.hazard_interval && ["band", "90% interval"], ["limit", "limit"]);

// An estimate and its interval, on a scale from zero to `top`.
export function intervalStrip({ estimate, interval }, top) {
  const x = (value) => `${3 + (top > 0 ? (94 * Math.max(value, 0)) / top : 0)}%`;
  return strip(
    interval ? `${number(estimate)}, from ${number(interval[0])} to ${number(interval[1])}` : number(estimate),
    upright("grid", x(0), 0, "100%"),
    interval && across("band", x(interval[0]), x(interval[1])),
    dot("plan", x(estimate)),
  );
}

export function pairedBars(label, before, after, top) {
  const bar = (kind, value, y) => svg("rect", { class: kind, y, height: 7, rx: 1.5, width: `${top > 0 ? (100 * value) / top : 0}%` });
  return strip(label, bar("today", before, 6), bar("plan", after, 15));
}

export const fillBar = (label, used, most) =>
  strip(
    label,
    svg("rect", { class: "room", y: 10, height: 8, rx: 2, width: "100%" }),
    svg("rect", { class: used > most * (1 + 1e-9) ? "plan missed" : "plan", y: 10, height: 8, rx: 2, width: `${used > 0 ? 100 * Math.min(used / most, 1) : 0}%` }),
  );

export const outcomeBadge = ({ outcome }) => badge(outcome, { met: "good", "in doubt": "caution", missed: "bad" }[outcome]);
