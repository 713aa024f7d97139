// Making a what-if's budget, confidence and figures the study's own.

import { call } from "../parts/api.js";
import { announce, bullets, fill, h } from "../parts/dom.js";
import { attempt, button, dialog, faultBox, form, primary } from "../parts/forms.js";
import { NOTHING, toQuery } from "../what-if/question.js";
import { studyChange } from "./reading.js";

export function adopt(view) {
  const question = view.answered;
  const [body, faults] = [h("div"), faultBox()];

  async function write(close) {
    const { earlier } = await call("study/changes", question);
    close();
    announce(`The study is changed, and a run is under way. Its earlier text is in ${earlier}.`);
    view.recalibrate(() => toQuery({ ...view.question, run: null }) === toQuery({ ...question, run: null }) && view.ask({ ...NOTHING, require: question.require, forbid: question.forbid }));
  }

  async function preview(close) {
    fill(body, h("p.none", null, "Looking at the study…"));
    const { study_change: lines, warnings } = await call("study/changes", { ...question, dry_run: true }).finally(() => fill(body));
    if (!lines.length) return fill(body, h("p.none", null, "The study says this already."));
    const content = [
      h("p", null, "These lines of the study change. Its comments stay, and its earlier text is kept."),
      studyChange(lines),
      warnings.length > 0 && h("div.cautions", null, bullets(warnings)),
    ];
    fill(body, form(content, [primary("Adopt, and recalibrate"), button("Cancel", close)], () => write(close)));
  }

  dialog("Adopt into the study", (close) => (attempt(body, faults, () => preview(close)), [faults, body]), "broad");
}
