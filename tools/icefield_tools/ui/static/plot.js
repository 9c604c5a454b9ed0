// Intervals between input packets, against time: a band from shortest to longest, and the mean.

import { h } from "./dom.js";

const HEIGHT = 220;
const MARGIN = { top: 22, right: 12, bottom: 26, left: 54 };
const LEAST_WIDTH = 240;
const LEAST_SPREAD = 0.02; // of the RPI, each way: or a steady stream would look wild
const TIME_TICKS = 3;
const VALUE_TICKS = 4;
const US_PER_MS = 1000;

export function duration(us) {
  return us < US_PER_MS
    ? `${us.toFixed(us < 100 ? 1 : 0)} µs`
    : `${(us / US_PER_MS).toFixed(3)} ms`;
}

/** Round values, from at most `low` to at least `high`. */
function ticks(low, high) {
  const rough = (high - low) / VALUE_TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  return Array.from(
    { length: Math.ceil(high / step) - first + 1 },
    (_, index) => (first + index) * step,
  );
}

export function plot({ points, span_s: spanS, figures }) {
  const width = Math.max(document.querySelector(".plot")?.clientWidth ?? 0, LEAST_WIDTH);
  const rpiUs = Math.max(figures.rpi_us, 1);
  const levels = ticks(
    Math.min(rpiUs * (1 - LEAST_SPREAD), ...points.map(([, shortest]) => shortest)),
    Math.max(rpiUs * (1 + LEAST_SPREAD), ...points.map(([, , , longest]) => longest)),
  );
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (ageS) => right - ((right - left) * ageS) / spanS;
  const y = (us) =>
    bottom - ((bottom - MARGIN.top) * (us - levels[0])) / (levels.at(-1) - levels[0]);
  const path = (member) =>
    points.map((point) => `${x(point[0]).toFixed(1)},${y(point[member]).toFixed(1)}`);
  const rule = (kind, us) => h("line", { class: kind, x1: left, x2: right, y1: y(us), y2: y(us) });
  const label = (text, at, anchor) => h("text", { ...at, "text-anchor": anchor }, text);
  const ages = Array.from({ length: TIME_TICKS + 1 }, (_, index) => (index * spanS) / TIME_TICKS);
  return h(
    "div.plot",
    null,
    h(
      "svg",
      {
        width,
        height: HEIGHT,
        role: "img",
        "aria-label": `Intervals between input packets in the last ${spanS} s`,
      },
      h(
        "g",
        null,
        levels.map((us) => [
          rule("grid", us),
          label(+(us / US_PER_MS).toFixed(4), { x: left - 8, y: y(us) + 4 }, "end"),
        ]),
      ),
      h(
        "g",
        null,
        ages.map((ageS) =>
          label(
            ageS ? `−${Math.round(ageS)} s` : "now",
            { x: x(ageS), y: HEIGHT - 6 },
            ageS ? "middle" : "end",
          ),
        ),
      ),
      label("ms", { x: left - 8, y: 10 }, "end"),
      h("polygon.band", { points: [...path(3), ...path(1).reverse()].join(" ") }),
      rule("rpi", rpiUs),
      h("polyline.mean", { points: path(2).join(" ") }),
    ),
    h(
      "p.legend",
      null,
      h("span.mean", null, "Mean"),
      h("span.band", null, "Shortest to longest"),
      h("span.rpi", null, "RPI"),
    ),
  );
}
