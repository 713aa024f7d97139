// The decision in plain words: what to spend, what it saves, and whether the limits are met.

import { h } from "./dom.js";
import { confidence, counted, money, number, percent, sentence } from "./format.js";

const MOST_LISTED = 4;

// The plan's own figures, or those of the closest one where none is possible.
export const priced = (plan) => plan.closest ?? plan;

export function headline(plan) {
  if (plan.status === "infeasible") return "No plan meets the limits";
  if (!plan.purchases.length) return "Buy nothing: within these limits, no plan costs less than today's";
  const cash = (value) => money(value, plan.currency);
  const gain = plan.saving >= 0 ? `save ${cash(plan.saving)}` : `pay ${cash(-plan.saving)} more`;
  return `Spend ${cash(plan.capital)} on ${counted(plan.purchases.length, "option")}, and ${gain} a year`;
}

function assurance(plan) {
  const words = [];
  if (plan.saving_interval && plan.purchases.length) {
    const [low, high] = plan.saving_interval;
    words.push(`The saving lies between ${money(low)} and ${money(high, plan.currency)} (90% interval).`);
    words.push(plan.chance_pays === 1 ? "It pays in every draw." : `It pays in ${percent(plan.chance_pays)} of the draws.`);
  }
  if (plan.confidence) {
    words.push(`A confidence of ${confidence(plan.confidence)} costs ${money(plan.confidence_cost, plan.currency)} a year.`);
  }
  words.push(plan.status === "optimal" ? "No plan within the limits costs less." : "It is not proven best.");
  return h("p.lead", null, words.join(" "));
}

export function bullets(texts, key) {
  const list = (some) => h("ul", null, some.map((text) => h("li", null, sentence(text))));
  const rest = texts.slice(MOST_LISTED);
  const folded = h("details", null, h("summary", { "data-key": key }, `${money(rest.length)} more`), list(rest));
  return [list(texts.slice(0, MOST_LISTED)), rest.length > 0 && folded];
}

function obstacles(view) {
  const { plan } = view;
  const enough = Math.ceil(plan.least_budget);
  const raise = () => view.ask({ ...view.question, budget: enough });
  return [
    bullets(plan.reasons.map((reason) => reason.message), "reasons"),
    plan.least_budget === undefined
      ? h("p.lead", null, "Money alone will not do. The figures below are those of the closest plan.")
      : h(
          "p.lead.row",
          null,
          h("button.primary", { "data-key": "raise", onclick: raise }, `Plan with ${money(enough, plan.currency)}`),
          "The figures below are those of that plan.",
        ),
  ];
}

const tile = (title, before, after, note, tone = "") =>
  h(
    "div.tile",
    null,
    h("h3", null, title),
    h("p.pair", null, h("span.before", null, before), h("span.arrow", { role: "img", "aria-label": "today, against" }, "→"), h(`b.${tone}`, null, after)),
    h("p.caption", null, note),
  );

function change(before, after) {
  if (before === after) return "as today";
  return before > 0 ? `${percent(Math.abs(after / before - 1))} ${after < before ? "lower" : "higher"} than today` : "higher than today";
}

export const meetsLimits = (site) => site.within_limit && Object.values(site.roles).every((role) => role.within_limit);

// A limit that is met at the estimates may still be missed half the time, so the count never stands alone.
function leastChance(sites) {
  let least = null;
  for (const [name, site] of Object.entries(sites)) {
    for (const { chance_within_limit: chance } of [site, ...Object.values(site.roles)]) {
      if (chance < (least?.chance ?? 2)) least = { name, chance };
    }
  }
  if (!least) return "at the estimates";
  return least.chance === 1 ? "in every draw" : `least sure: ${least.name}, ${percent(least.chance)} chance`;
}

function tiles(plan) {
  const [today, planned] = [plan.today, priced(plan)];
  const [before, after] = [today, planned].map(({ sites }) => Object.values(sites).filter(meetsLimits).length);
  const all = Object.keys(today.sites).length;
  return h(
    "div.tiles",
    null,
    tile(inCurrency("Total cost a year", plan), money(today.total_cost), money(planned.total_cost), change(today.total_cost, planned.total_cost)),
    tile("Hazard an hour, all sites", number(today.hazard_rate), number(planned.hazard_rate), change(today.hazard_rate, planned.hazard_rate)),
    tile("Sites within their limits", money(before), `${money(after)} of ${money(all)}`, leastChance(planned.sites), after < all ? "bad" : ""),
  );
}

export const inCurrency = (title, plan) => (plan.currency ? `${title} (${plan.currency})` : title);

export function decision(view) {
  const { plan, fault } = view;
  if (fault) {
    const again = fault.status !== 422 && h("p.lead", null, h("button", { "data-key": "again", onclick: view.askAgain }, "Ask again"));
    return [h("h2.bad", null, "This question has no answer"), bullets(fault.causes, "causes"), again];
  }
  return [
    h(plan.status === "infeasible" ? "h2.bad" : "h2", null, headline(plan)),
    plan.status === "infeasible" ? obstacles(view) : assurance(plan),
    tiles(plan),
    plan.warnings.length > 0 && h("div.cautions", null, bullets(plan.warnings, "warnings")),
  ];
}
