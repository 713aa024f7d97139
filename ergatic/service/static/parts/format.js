// Numbers as people read them, by the rules of formatting.py. Only zero is ever shown as zero, and only one as one.

const MISSING = "–";
const formats = new Map();

const absent = (value) => value === null || value === undefined || Number.isNaN(value);
const trimmed = (digits) => (digits.includes(".") ? digits.replace(/\.?0*$/, "") : digits);

// Rounds the exact binary value, and an exact half to the even digit, as Python does.
function rounded(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", { roundingMode: "halfEven", ...options }));
  return formats.get(key).format(value.toExponential(60));
}

const fixed = (value, places) => rounded(value, { minimumFractionDigits: places, maximumFractionDigits: places });

export function number(value, digits = 3) {
  if (absent(value)) return MISSING;
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e9) {
    return rounded(value, { notation: "scientific", maximumSignificantDigits: digits }).toLowerCase();
  }
  return trimmed(fixed(value, Math.max(digits - 1 - Math.floor(Math.log10(size)), 0)));
}

export function probability(value, digits = 3) {
  if (absent(value) || !(value > 0.9 && value < 1)) return number(value, digits);
  return trimmed(fixed(value, Math.min(digits - 1 - Math.floor(Math.log10(1 - value)), 16)));
}

export function percent(share) {
  if (absent(share)) return MISSING;
  if (share > 0.99 && share < 1) return `${fixed(share * 100, Math.min(-Math.floor(Math.log10(100 * (1 - share))), 14))}%`;
  return `${number(share * 100, 2)}%`;
}

export function money(value, currency = "") {
  if (absent(value)) return MISSING;
  return `${Math.abs(value) >= 100 ? fixed(value, 0) : number(value)} ${currency}`.trimEnd();
}

export const counted = (count, noun, plural) => `${fixed(count, 0)} ${count === 1 ? noun : (plural ?? `${noun}s`)}`;

export const short = (value) => rounded(value, { notation: "compact", maximumSignificantDigits: 4 });

// A confidence is the user's own figure, so 0.975 must not become 98%.
export const confidence = (share) => `${number(share * 100, 6)}%`;

// With a capital and a full stop. A key or a path at its start stays as it is.
export function sentence(text) {
  const begun = /^[a-z]+,? /.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?]$/.test(begun) ? begun : `${begun}.`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// In full, for a box in which it may be edited.
export const exact = (value) =>
  value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential() : value.toLocaleString("en-US", { maximumFractionDigits: 15, useGrouping: Number.isInteger(value) });

export const inCurrency = (title, { currency }) => (currency ? `${title} (${currency})` : title);

export const day = (text) => new Date(`${text}T00:00Z`).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });

export function moment(text) {
  const parts = { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" };
  return new Date(text).toLocaleString("en-GB", { ...parts, timeZoneName: "short" }).replace(",", "");
}

// The first few of `all` names.
export const listed = (names, all = names.length) => names.join(", ") + (all > names.length ? ` and ${fixed(all - names.length, 0)} more` : "");

export const optionName = (option) => `${option.choice}: ${option.option}`;

export const units = (item) => (item.renews ? `renews ${counted(item.count, "unit")} of ${item.name}` : item.count === 1 ? item.name : `${item.name} × ${number(item.count, 4)}`);
