// The estimates with their intervals, and how much data stands behind each.

import { h } from "./dom.js";
import { money, number, percent, probability } from "./format.js";
import { intervalStrip } from "./strips.js";
import { longTable } from "./tables.js";

export function estimatesPanel({ estimates }) {
  if (!estimates) return h("p.none", null, "Loading the estimates…");
  const rows = estimates.parameters;
  if (!rows.length) return h("p.none", null, "Nothing was estimated: the study gives every parameter as a number.");
  const kindOf = (p) => JSON.stringify([p.name, p.parameter]);
  const tops = new Map();
  for (const p of rows) tops.set(kindOf(p), Math.max(tops.get(kindOf(p)) ?? 0, p.estimate, p.interval?.[1] ?? 0));
  const shown = (p, value) => (p.unit === "share" ? probability(value) : number(value));
  const evidence = ({ data, data_share: share }) => [
    `${money(data.count)} ${data.of}${data.hours ? ` in ${money(data.hours)} h` : ""}`,
    h("small", null, `${percent(share)} from its own data`),
  ];
  const columns = [
    { title: "Parameter", cell: (p) => [p.parameter, h("small", null, p.name)] },
    { title: "Site", cell: (p) => p.site ?? h("span.caption", null, "all sites") },
    { title: "Estimate", kind: "figure strong", cell: (p) => [shown(p, p.estimate), h("small", null, p.unit)] },
    { title: `${percent(estimates.level)} interval`, kind: "figure", cell: (p) => p.interval?.map((end) => shown(p, end)).join(" to ") ?? "taken as certain" },
    { title: "From zero", kind: "chart narrow", cell: (p) => intervalStrip(p, tops.get(kindOf(p))) },
    { title: "Behind it", kind: "whole", cell: evidence },
  ];
  const filters = { "Little data of its own": (p) => p.data_share < 0.5 };
  return longTable("Estimates", "estimate", columns, rows, { words: (p) => [p.name, p.parameter, p.site], filters });
}
