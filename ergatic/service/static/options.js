// Every option on offer: whether the plan takes it, why, and the buttons that require or forbid it.

import { inCurrency, priced } from "./decision.js";
import { badge, h } from "./dom.js";
import { money, optionName, percent } from "./format.js";
import { everywhere, toggled } from "./question.js";
import { longTable } from "./tables.js";

export function optionsPanel(view) {
  const { plan, stored, question, offered } = view;
  const pinsOf = (items) => new Map((items ?? []).map((item) => [item.pin, item]));
  const [taken, before, safety] = [priced(plan).purchases, priced(stored).purchases, plan.left_out].map(pinsOf);
  const shares = pinsOf(plan.uncertainty?.replanning?.options);
  const pinned = (verb, option) => question[verb].includes(option.pin) || question[verb].includes(everywhere(option));
  const changed = (option) => taken.has(option.pin) !== before.has(option.pin);
  // An impossible plan has no verdicts, so its rows are those last seen, without their reasons.
  const rows = plan.options ?? offered;

  function why(option) {
    const left = safety.get(option.pin);
    const firm = shares.get(option.pin);
    return [
      plan.options ? option.why : "",
      left && h("small.caution", null, `Not disproportionate: it would avert ${money(left.accident_cost_averted, plan.currency)} a year in accidents.`),
      firm && firm.share < 1 && h("small", null, `Taken in ${percent(firm.share)} of the plans made again for other draws.`),
    ];
  }

  function button(verb, label, option) {
    const global = ["require", "forbid"].some((either) => question[either].includes(everywhere(option)));
    const attributes = {
      "data-key": `${verb} ${option.pin}`,
      "aria-label": `${label} ${option.pin}`,
      "aria-pressed": String(pinned(verb, option)),
      disabled: global && "",
      title: global && "Pinned at every site; unpin it under What if",
      onclick: () => view.ask(toggled(view.question, verb, option, rows)),
    };
    return h(`button.${verb}`, attributes, label);
  }

  const standing = (option) => [
    taken.has(option.pin) ? badge("in", "plan") : badge("out", "plain"),
    changed(option) && h("small", null, taken.has(option.pin) ? "added" : "dropped"),
  ];
  const columns = [
    { title: "Site", cell: (option) => option.site },
    { title: "Option", cell: (option) => [optionName(option), h("small", null, option.count > 1 ? `${option.name} × ${money(option.count)}` : option.name)] },
    { title: inCurrency("Capital", plan), kind: "figure", cell: (option) => [money(option.capital), option.yearly > 0 && h("small", null, `${money(option.yearly)} a year`)] },
    { title: "Plan", kind: "whole", cell: standing },
    { title: "Why, with the rest left as planned", kind: "why", cell: why },
    { title: "Pin", cell: (option) => h("div.switch", null, button("require", "Require", option), button("forbid", "Forbid", option)) },
  ];
  const filters = {
    In: (option) => taken.has(option.pin),
    Out: (option) => !taken.has(option.pin),
    Changed: changed,
    Pinned: (option) => pinned("require", option) || pinned("forbid", option),
    "Safety left out": (option) => safety.has(option.pin),
  };
  return [
    plan.closest && h("p.cautions", null, "No plan meets the limits, so these are the choices of the closest one."),
    longTable("Options", "option", columns, rows, { words: (o) => [o.site, o.name, o.choice, o.option], filters }),
  ];
}
