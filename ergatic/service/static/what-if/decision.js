// The decision, as the service words it, and what can be done with the plan on the screen.

import { adopt } from "../editing/adopt.js";
import { call, runRoute } from "../parts/api.js";
import { announce, badge, bullets, h } from "../parts/dom.js";
import { money, sentence } from "../parts/format.js";
import { button } from "../parts/forms.js";
import { saveScenario } from "../tabs/scenarios.js";
import { askAtLeast } from "./budget.js";

const tile = ({ key, label, before, value, unit, detail, tone }) =>
  h(
    `div.tile.${key}`,
    null,
    h("h3", null, label),
    h("p.pair", null, before && [h("span.before", null, before), h("span", { role: "img", "aria-label": "today, against" }, "→")], h(`b.${tone}`, null, value), " ", h("span", null, unit)),
    h("p.caption", null, detail),
  );

// A what-if's files are written when they are asked for.
function whatIfFile(view, text, kind, saved) {
  const asked = { ...view.answered, title: view.title };
  const onclick = async ({ currentTarget: node }) => {
    if (node.getAttribute("aria-busy") === "true") return;
    // A browser opens a tab only at the moment of the click.
    const tab = saved ? null : window.open("", "_blank");
    tab?.document.body.append("Writing the what-if's report…");
    node.setAttribute("aria-busy", true);
    announce("Writing the what-if's report and workbook…");
    try {
      const address = new URL((await call("what-if/reports", asked))[kind], location.href).href;
      if (tab) tab.location = address;
      else h("a", { href: address, download: saved ?? "what-if.html" }).click();
      announce("");
    } catch (fault) {
      tab?.close();
      announce(sentence(fault.message));
    }
    node.removeAttribute("aria-busy");
  };
  return button(text, onclick, { "data-key": text });
}

function files(view) {
  const { plan } = view;
  const name = plan.is_what_if ? view.title || "what-if" : `report-${plan.run}`;
  const link = (text, kind, saved) => {
    const href = `api/${runRoute(plan.run, kind === "report" ? "report.html" : "report.xlsx")}`;
    return h("a.button", { href, "data-key": text, ...(saved ? { download: saved } : { target: "_blank" }) }, text);
  };
  const offer = plan.is_what_if ? (...words) => whatIfFile(view, ...words) : link;
  return [offer("Open the report", "report"), offer("Download it", "report", `${name}.html`), offer("Workbook", "workbook", `${name}.xlsx`)];
}

async function copyLink() {
  try {
    await navigator.clipboard.writeText(location.href);
    announce("The link is copied.");
  } catch {
    prompt("Copy this link:", location.href); // Over plain HTTP a page has no clipboard.
  }
}

function actions(view) {
  const { plan, answered, status } = view;
  const changesStudy = answered.budget !== null || answered.confidence !== null || plan.changed.length > 0;
  const act = (text, work) => button(text, work, { "data-key": text });
  return h(
    "div.row.actions",
    null,
    files(view),
    act("Save as a scenario…", () => saveScenario(view)),
    status.editable && changesStudy && plan.run === status.run?.id && act("Adopt into the study…", () => adopt(view)),
    act("Copy a link", copyLink),
  );
}

function evidence({ coverage, disagreements, warnings }) {
  const more = h("a", { href: "#evidence", "data-key": "evidence" }, "See the evidence");
  return [
    disagreements.length > 0 && h("div.notice.bad", null, h("b", null, "The study and the log disagree."), bullets(disagreements, "disagreements", 2)),
    warnings.length > 0 && h("div.cautions", null, bullets(warnings, "warnings", 2)),
    coverage && h("p.caption.coverage", null, coverage, " ", more),
  ];
}

export function decision(view) {
  const { plan, fault, title } = view;
  if (fault) {
    const again = fault.status !== 422 && h("p.lead", null, button("Ask again", view.askAgain, { "data-key": "again" }));
    return [h("h2.bad", null, "This question has no answer"), bullets(fault.causes, "causes"), again];
  }
  const { summary } = plan;
  const enough = Math.ceil(plan.least_budget);
  const raise = plan.least_budget !== null && h("button.primary", { "data-key": "raise", onclick: () => askAtLeast(enough) }, `Plan with ${money(enough, plan.currency)}`);
  return [
    plan.is_what_if && h("p.caption.mark", null, badge("What-if", "plan"), title ? ` ${title}. ` : " ", "This is not the run's own plan."),
    h(summary.possible ? "h2" : "h2.bad", null, summary.headline),
    summary.reasons.length > 0 && bullets(summary.reasons, "reasons"),
    h("p.lead", null, raise, raise && " ", [...summary.explanation, summary.proof].join(" ")),
    h("div.tiles", null, summary.key_figures.map(tile)),
    evidence(summary),
    actions(view),
  ];
}
