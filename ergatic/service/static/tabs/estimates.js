// The estimates with their intervals, and how much data stands behind each.

import { h } from "../parts/dom.js";
import { capitalised, money, number, percent, probability } from "../parts/format.js";
import { intervalStrip } from "../parts/strips.js";
import { held, longTable } from "../parts/tables.js";
import { failuresLink } from "./failures.js";

const FROM_THE_LOG = { failures: "start", outcomes: "start", repairs: "repair_hours" };

export function estimatesPanel(view) {
  const { estimates, labels } = view.evidence;
  const rows = estimates.parameters.map((p) => ({ ...p, label: labels[p.parameter], scant: p.data_share < 0.5 }));
  if (!rows.length) return h("p.none", null, "Nothing was estimated: the study gives every parameter as a number.");
  const kindOf = (p) => JSON.stringify([p.name, p.parameter]);
  const tops = new Map();
  for (const p of rows) tops.set(kindOf(p), Math.max(tops.get(kindOf(p)) ?? 0, p.estimate, p.interval?.[1] ?? 0));
  const shown = (p, value) => (p.unit === "share" ? probability(value) : number(value));

  function evidence({ data, data_share: share, site, name, parameter }) {
    const text = `${money(data.count)} ${data.of}`;
    const logged = data.count > 0 && FROM_THE_LOG[data.of] && Object.hasOwn(estimates.failures.equipment, name);
    const selection = { site, equipment: name, sort: FROM_THE_LOG[data.of], outcome: parameter === "accident_repair_hours" ? "accident" : null };
    return [logged ? failuresLink(view, text, selection) : text, data.hours > 0 && ` in ${money(data.hours)} h`, h("small", null, `${percent(share)} from its own data`)];
  }

  const columns = () => [
    { title: "Parameter", key: "label", cell: (p) => [h("span", { title: p.parameter }, capitalised(p.label)), h("small", null, p.name)] },
    { title: "Site", key: "site", cell: (p) => p.site ?? h("span.caption", null, "all sites") },
    { title: "Estimate", key: "estimate", kind: "figure strong", cell: (p) => [shown(p, p.estimate), h("small", null, p.unit)] },
    { title: `${percent(estimates.level)} interval`, kind: "figure", cell: (p) => p.interval?.map((end) => shown(p, end)).join(" to ") ?? "taken as certain" },
    { title: "From zero", kind: "chart narrow", cell: (p) => intervalStrip(p, tops.get(kindOf(p))) },
    { title: "Behind it", key: "data_share", kind: "whole", cell: evidence },
  ];
  const source = held(rows, (p) => [p.name, p.parameter, p.label, p.site]);
  return longTable("Estimates", { noun: "estimate", columns, source, version: estimates, filters: { "Little data of its own": { scant: true } } });
}
