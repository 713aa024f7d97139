// The tabs under the decision. One that has nothing to show is not there.

import { updatePanel } from "../editing/update.js";
import { bullets, byId, fill, h } from "../parts/dom.js";
import { effectsOf, effectsPanel } from "./effects.js";
import { estimatesPanel } from "./estimates.js";
import { evidencePanel } from "./evidence.js";
import { optionsPanel } from "./options.js";
import { planPanel } from "./plan.js";
import { programmePanel } from "./programme.js";
import { runsPanel } from "./runs.js";
import { scenariosPanel } from "./scenarios.js";
import { sitesPanel } from "./sites.js";

const awaiting = (panel) => (view) => {
  if (view.evidence?.fault) return h("div.fault", null, bullets(view.evidence.fault.causes));
  return view.evidence ? panel(view) : h("p.none", null, "Loading…");
};

const TABS = [
  { name: "plan", title: "Plan", panel: planPanel },
  { name: "programme", title: "Programme", panel: programmePanel, when: ({ plan }) => plan.years.length > 0 },
  { name: "sites", title: "Sites", panel: sitesPanel },
  { name: "options", title: "Options", panel: optionsPanel },
  { name: "scenarios", title: "Scenarios", panel: scenariosPanel },
  { name: "evidence", title: "Evidence", panel: awaiting(evidencePanel) },
  { name: "effects", title: "Did it work?", panel: effectsPanel, when: ({ evidence }) => !evidence?.fault && effectsOf(evidence).length > 0 },
  { name: "estimates", title: "Estimates", panel: awaiting(estimatesPanel) },
  { name: "runs", title: "Runs", panel: runsPanel },
  { name: "update", title: "Update", panel: updatePanel, when: ({ status }) => status.editable },
];

export function showTabs(view) {
  const tabs = TABS.filter((tab) => tab.when?.(view) ?? true);
  const open = tabs.find((tab) => `#${tab.name}` === location.hash) ?? tabs[0];

  function choose({ name }) {
    history.replaceState(history.state, "", `#${name}`);
    showTabs(view);
    byId(`tab-${name}`).focus();
  }

  function onkeydown(event) {
    const here = tabs.indexOf(open);
    const there = { ArrowRight: here + 1, ArrowLeft: here - 1, Home: 0, End: -1 }[event.key];
    if (there === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    choose(tabs.at(there % tabs.length));
  }

  const button = (tab) => {
    const state = { "aria-selected": String(tab === open), tabindex: tab === open ? 0 : -1 };
    return h("button", { id: `tab-${tab.name}`, "data-key": tab.name, role: "tab", "aria-controls": "panel", ...state, onclick: () => choose(tab), onkeydown }, tab.title);
  };
  fill(byId("tabs"), tabs.map(button));
  byId("panel").setAttribute("aria-labelledby", `tab-${open.name}`);
  // Tables and forms keep their nodes, which lose the focus as they are moved into the new panel.
  const focused = byId("panel").contains(document.activeElement) && document.activeElement;
  fill(byId("panel"), open.panel(view));
  if (focused?.isConnected) focused.focus({ preventScroll: true });
}
