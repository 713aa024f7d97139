// A what-if: { budget, confidence, require, forbid }. It lives in the page's address, so it can be shared.

export const NOTHING = Object.freeze({ budget: null, confidence: null, require: [], forbid: [] });

// Commas pass only as thousands separators. What is no number stays text, for the service to refuse by name.
export function figure(text) {
  const bare = (text ?? "").replace(/[\s']/g, "");
  if (!bare) return null;
  const value = Number(/^\d{1,3}(,\d{3})+(\.\d*)?$/.test(bare) ? bare.replaceAll(",", "") : bare);
  return Number.isFinite(value) ? value : text;
}

export function fromAddress() {
  const given = new URLSearchParams(location.search);
  return {
    budget: figure(given.get("budget")),
    confidence: figure(given.get("confidence")),
    require: [...new Set(given.getAll("require"))],
    forbid: [...new Set(given.getAll("forbid"))],
  };
}

export function toQuery(question) {
  const pairs = Object.entries(question).flatMap(([key, value]) => [value ?? []].flat().map((one) => [key, one]));
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

export const isWhatIf = (question) => toQuery(question) !== "";

export const everywhere = (option) => `*.${option.name}.${option.choice}=${option.option}`;

export const without = (question, pins) => ({
  ...question,
  require: question.require.filter((pin) => !pins.includes(pin)),
  forbid: question.forbid.filter((pin) => !pins.includes(pin)),
});

// Pin an option, or unpin it. A site takes one option of a choice, so requiring one lets go of its rivals.
export function toggled(question, verb, option, offered) {
  if (question[verb].includes(option.pin)) return without(question, [option.pin]);
  const rivals = offered.filter((o) => o.site === option.site && o.name === option.name && o.choice === option.choice);
  const next = without(question, [option.pin]);
  if (verb === "require") next.require = next.require.filter((pin) => !rivals.some((rival) => rival.pin === pin));
  return { ...next, [verb]: [...next[verb], option.pin] };
}
