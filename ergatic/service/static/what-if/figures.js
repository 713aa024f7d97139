// Changing a price, a cost or a limit for a what-if.

import { call } from "../parts/api.js";
import { bullets, fill, h } from "../parts/dom.js";
import { exact, money } from "../parts/format.js";
import { button, dialog, field, form, primary, readBox, textBox } from "../parts/forms.js";

const TYPING = 150; // Milliseconds.

export function changeFigure(view, words = "") {
  const edited = new Map(); // What was typed outlives another search.
  const list = h("div.figures");
  let [ticket, timer] = [null, null];

  function line(figure) {
    const now = view.question.set[figure.path];
    const placeholder = figure.value === null ? "–" : exact(Number(figure.value.toPrecision(10)));
    const box = edited.get(figure.path)?.box ?? textBox({ placeholder, value: typeof now === "number" && exact(now) });
    box.addEventListener("input", () => edited.set(figure.path, { box, figure }));
    return field([figure.label, h("small", null, figure.unit === "money" ? view.stored.currency : figure.unit)], box);
  }

  async function search() {
    const mine = (ticket = {});
    const { figures, found, fault } = await call("what-if/figures", { search: finder.value, run: view.stored.run }).catch((error) => ({ fault: error }));
    if (mine !== ticket) return;
    if (fault) return fill(list, h("div.fault", null, bullets(fault.causes)));
    const more = found > figures.length && h("p.more", null, `${money(figures.length)} of ${money(found)} shown. Add a word to find the others.`);
    fill(list, figures.length ? figures.map(line) : h("p.none", null, "No figure matches."), more);
  }

  const oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(search, TYPING);
  };
  const finder = textBox({ type: "search", value: words, oninput });

  async function apply(close) {
    const set = { ...view.question.set };
    for (const { box, figure } of edited.values()) {
      const value = await readBox(box, figure.unit === "money");
      if (value === null || value === figure.value) delete set[figure.path];
      else set[figure.path] = value;
    }
    close();
    view.ask({ ...view.question, set });
  }

  fill(list, h("p.none", null, "Loading…"));
  search();
  dialog("Change a price, cost or limit", (close) => [
    field("Find a figure", finder, "Try a site, an option, a word such as accident, or the dotted path of any number. The grey figures are the study's."),
    form(list, [primary("Plan with these"), button("Cancel", close)], () => apply(close)),
  ]);
}
