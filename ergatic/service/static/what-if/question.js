// A what-if: { budget, confidence, require, forbid, set, run }. It lives in the page's address, so it can be shared.
// The budget is an amount, { year: amount } or "none". Null leaves anything as the study has it.

export const NOTHING = Object.freeze({ budget: null, confidence: null, require: [], forbid: [], set: {}, run: null });

// What is no number stays text, for the service to refuse by name.
const figure = (text) => (!text?.trim() ? null : Number.isFinite(Number(text)) ? Number(text) : text);
const pairs = (texts) => Object.fromEntries(texts.map((text) => /^(.*)=(.*)$/s.exec(text) ?? ["", text, ""]).map(([, key, value]) => [key, figure(value)]));
const isMap = (value) => value?.constructor === Object;

export function fromAddress() {
  const given = new URLSearchParams(location.search);
  return {
    budget: given.get("budget")?.includes("=") ? pairs(given.getAll("budget")) : figure(given.get("budget")),
    confidence: figure(given.get("confidence")),
    require: [...new Set(given.getAll("require"))],
    forbid: [...new Set(given.getAll("forbid"))],
    set: pairs(given.getAll("set")),
    run: given.get("run"),
  };
}

export function toQuery(question) {
  const texts = (value) => (isMap(value) ? Object.entries(value).map((pair) => pair.join("=")) : [value ?? []].flat());
  const entries = Object.entries(question).flatMap(([key, value]) => texts(value).map((one) => [key, one]));
  return entries.length ? `?${new URLSearchParams(entries)}` : "";
}

export const isWhatIf = (question) => toQuery({ ...question, run: null }) !== "";

export const yearsOf = (budget) => (isMap(budget) ? Object.keys(budget) : []);

export const totalOf = (budget) => (isMap(budget) ? Object.values(budget).reduce((sum, amount) => sum + amount, 0) : typeof budget === "number" ? budget : null);

// The year of `pin`, which is "" for none, if it is a pin for the option whose own pin is `bare`.
export const yearIn = (pin, bare) => (pin.startsWith(bare) ? /^(?:@(\d+))?$/.exec(pin.slice(bare.length))?.map((part) => part ?? "")[1] : undefined);

export const unpinned = (question, test) => ({
  ...question,
  require: question.require.filter((pin) => !test(pin)),
  forbid: question.forbid.filter((pin) => !test(pin)),
});

// How an option is pinned, as { verb, year, everywhere }, or null.
export function pinOf(question, option) {
  for (const bare of [option.everywhere, option.pin]) {
    for (const verb of ["require", "forbid"]) {
      const year = question[verb].map((pin) => yearIn(pin, bare)).find((found) => found !== undefined);
      if (year !== undefined) return { verb, year, everywhere: bare === option.everywhere };
    }
  }
  return null;
}

// Pin an option, or with no verb unpin it. A site takes one option of a choice, so requiring one lets go of its rivals.
export function pinned(question, option, verb, year) {
  const next = unpinned(question, (pin) => yearIn(pin, option.pin) !== undefined);
  if (verb === "require") next.require = next.require.filter((pin) => !pin.startsWith(option.pin.slice(0, -option.option.length)));
  return verb ? { ...next, [verb]: [...next[verb], year ? `${option.pin}@${year}` : option.pin] } : next;
}

export function forbiddenEverywhere(question, { everywhere }) {
  const next = unpinned(question, (pin) => pin.replace(/@\d+$/, "").endsWith(everywhere.slice(1)) || pin.endsWith(everywhere.slice(1)));
  return { ...next, forbid: [...next.forbid, everywhere] };
}
