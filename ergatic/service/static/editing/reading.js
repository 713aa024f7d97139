// Sending a file, and showing what was made of it.

import { call } from "../parts/api.js";
import { h } from "../parts/dom.js";
import { counted, money } from "../parts/format.js";
import { table } from "../parts/tables.js";

const MOST_BYTES = 250e6; // The service's limit. It would cut a larger file short, and a browser then gives no reason.

export async function upload(file) {
  if (file.size > MOST_BYTES) throw new Error(`${file.name} is larger than the limit of ${MOST_BYTES / 1e6} MB; pack it as a zip file, or export a shorter time`);
  return call(`uploads?name=${encodeURIComponent(file.name)}`, file);
}

export const discard = ({ id }) => call(`uploads/${id}`, undefined, { method: "DELETE" }).catch(() => {});

// A box to drop files on, which is also the label of the browser's own file picker.
export function dropBox(title, help, take, { multiple } = {}) {
  const give = (files) => files.length && take(multiple ? [...files] : [files[0]]);
  const onchange = () => {
    give(input.files);
    input.value = "";
  };
  const input = h("input.unseen", { type: "file", multiple: multiple && "", onchange });
  const over = (is) => () => box.classList.toggle("over", is);
  const ondrop = (event) => {
    over(false)();
    give(event.dataTransfer.files);
  };
  const box = h("label.drop", { ondragover: over(true), ondragleave: over(false), ondrop }, input, h("b", null, title), h("small", null, help));
  return box;
}

export function rowCounts({ rows }) {
  const fates = { used: "new", duplicate: "already there", ignored: "ignored", rejected: "rejected" };
  const parts = Object.entries(fates).filter(([fate]) => rows[fate] || fate === "used").map(([fate, words]) => `${money(rows[fate])} ${words}`);
  return `${counted(rows.read, "row")}: ${parts.join(", ")}.`;
}

export function rejectedRows({ rejected, rows }) {
  const columns = [
    { title: "Line", kind: "figure", cell: (row) => String(row.line) },
    { title: "Column", cell: (row) => row.column },
    { title: "Value", cell: (row) => row.value },
    { title: "Why", cell: (row) => row.reason },
  ];
  const title = `${counted(rows.rejected, "row")} would be rejected${rows.rejected > rejected.length ? `; these are the first ${rejected.length}` : ""}`;
  return rejected.length > 0 && h("details.rejected", { open: rejected.length <= 5 && "" }, h("summary", null, title), table("Rejected rows", columns, rejected));
}

export const studyChange = (lines) =>
  h("pre.change", { tabindex: 0, role: "group", "aria-label": "The change in the study" }, lines.map((line) => h({ "+": "ins", "-": "del" }[line[0]] ?? "span", null, line)));
