// Did it work? What was assumed of each option that is in place, and what the log has shown.

import { periodChart } from "../parts/charts.js";
import { badge, h } from "../parts/dom.js";
import { day, number } from "../parts/format.js";
import { legend } from "../parts/strips.js";

const VERDICTS = {
  works: ["it works", "good"],
  less_than_assumed: ["less than assumed", "bad"],
  too_early: ["too early to tell", "caution"],
  unmeasured: ["cannot be measured", "plain"],
};
const UNITS = { failure_rate: "Failures of a unit in a year", repair_hours: "Mean repair, in hours" };

export const effectsOf = (evidence) =>
  Object.entries(evidence?.estimates.effects ?? {}).flatMap(([name, choices]) =>
    Object.entries(choices).flatMap(([choice, options]) =>
      Object.entries(options).flatMap(([option, parameters]) => Object.entries(parameters).map(([parameter, effect]) => ({ name, choice, option, parameter, ...effect }))),
    ),
  );

function chart({ chart: { edges, fitted, others, first_works: first, last_works: last }, parameter }) {
  const times = edges.map(Date.parse);
  const place = (text) => {
    const time = Math.min(Math.max(Date.parse(text), times[0]), times.at(-1));
    const i = Math.min(times.findLastIndex((edge) => edge <= time), times.length - 2);
    return i + (time - times[i]) / (times[i + 1] - times[i]);
  };
  const shade = first && { from: place(first), to: place(last), text: `Put in place from ${day(first)} to ${day(last)}` };
  const series = [
    { kind: "today", draw: "line", values: others.values },
    { kind: "plan", draw: "line", values: fitted.values },
  ];
  const periods = edges.slice(0, -1).map((edge) => edge.slice(0, 7));
  return [
    h("div.row.spread", null, h("p.caption", null, UNITS[parameter]), legend(["plan", "sites with it"], others.sites > 0 && ["today", "sites with nothing"], shade && ["works", "the works"])),
    periodChart(`${UNITS[parameter]}, before and after the works`, periods, series, { shade, dated: true }),
  ];
}

function card(effect, labels) {
  const times = (factor) => (factor === null ? "–" : `× ${number(factor)}`);
  const interval = effect.interval && (effect.interval[1] === null ? `${number(effect.interval[0])} or more` : effect.interval.map((end) => number(end)).join(" to "));
  const figures = [["Assumed", times(effect.assumed)], ["Measured", [times(effect.measured), interval && h("small", null, interval)]], ["Used in the plan", times(effect.used)]];
  return h(
    "article.effect",
    null,
    h("div.row.spread", null, h("h3", null, `${effect.choice}: ${effect.option}`, h("small", null, `${labels[effect.parameter]} of ${effect.name}`)), badge(...VERDICTS[effect.verdict])),
    h("p", null, effect.finding),
    h("dl.factors", null, figures.map(([term, value]) => h("div", null, h("dt", null, term), h("dd", null, value)))),
    effect.chart && chart(effect),
  );
}

export const effectsPanel = ({ evidence }) => h("div.halves.fixed", null, effectsOf(evidence).map((effect) => card(effect, evidence.labels)));
