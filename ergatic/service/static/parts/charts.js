// Charts over periods: years of a programme, quarters of a log, bands of age.

import { svg } from "./dom.js";
import { number, short } from "./format.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [440, 170, 50, 8, 10, 22];
const MOST_LABELS = 7;

export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

export function ticks(low, high, count) {
  const step = roundStep((high - low) / count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

// Each series is { kind, draw, values }, drawn from zero up as a "line", "bars", "steps", "dots" or "ranges" of two values.
// A null leaves a gap. `shade` is { from, to, text }, counted in periods. With `dated`, each period is labelled at its start.
export function periodChart(label, periods, series, { shade, dated } = {}) {
  const top = 1.08 * Math.max(...series.flatMap(({ values }) => values.flat()).filter((value) => value !== null), 0) || 1;
  const width = (WIDTH - LEFT - RIGHT) / periods.length;
  const x = (place) => LEFT + place * width;
  const y = (value) => TOP + (HEIGHT - TOP - BOTTOM) * (1 - value / top);
  const each = (values, mark) => values.map((value, i) => value !== null && mark(value, i));
  const tip = (value, i) => svg("title", null, `${periods[i]}: ${number(value)}`);
  const dots = (kind, values) => each(values, (value, i) => svg("circle", { class: kind, cx: x(i + 0.5), cy: y(value), r: 3.5 }, tip(value, i)));
  const path = (values) => each(values, (value, i) => `${i && values[i - 1] !== null ? "L" : "M"}${x(i + 0.5)} ${y(value)}`).filter(Boolean).join("");
  const marks = {
    dots,
    line: (kind, values) => [svg("path", { class: `trace ${kind}`, d: path(values) }), dots(kind, values)],
    bars: (kind, values) => each(values, (value, i) => svg("rect", { class: kind, x: x(i + 0.25), width: width / 2, y: y(value), height: y(0) - y(value), rx: 2 }, tip(value, i))),
    steps: (kind, values) => each(values, (value, i) => svg("line", { class: kind, x1: x(i + 0.12), x2: x(i + 0.88), y1: y(value), y2: y(value) }, tip(value, i))),
    ranges: (kind, values) => each(values, ([low, high], i) => svg("line", { class: kind, x1: x(i + 0.5), x2: x(i + 0.5), y1: y(low), y2: y(high) })),
  };
  const level = (value) => [
    svg("line", { class: value ? "grid" : "move", x1: LEFT, x2: WIDTH - RIGHT, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, value >= 1000 ? short(value) : number(value)),
  ];
  const stride = Math.ceil(periods.length / MOST_LABELS);
  return svg(
    "svg",
    { class: "periods", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    shade && svg("rect", { class: "works", x: x(shade.from) - 1, width: x(shade.to) - x(shade.from) + 2, y: TOP, height: y(0) - TOP }, svg("title", null, shade.text)),
    ticks(0, top, 4).map(level),
    periods.map((period, i) => i % stride === 0 && svg("text", { x: x(dated ? i : i + 0.5), y: HEIGHT - 6, "text-anchor": "middle" }, String(period))),
    series.map(({ kind, draw, values }) => marks[draw](kind, values)),
  );
}
