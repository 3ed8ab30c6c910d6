// One loop's trend: the value as a band between its extremes, and the set point as a dashed line.

import { element, fill, shape } from "./dom.js";
import * as spell from "./spell.js";

const FEWEST_SLOTS = 24; // what the axis spans until the gateway has recorded more
const LEAST_RANGE_IN_STEPS = 20; // of the last digit, so that its flicker is no swing
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360];
const MOST_TIME_TICKS = 4;
const MINUTE = 60000;

/**
 * Round bounds around the samples, with the step between grid lines.
 * @param {number[]} samples
 * @param {number} leastRange
 */
function verticalAxis(samples, leastRange) {
  const least = Math.min(...samples);
  const most = Math.max(...samples);
  const padding = Math.max(0, leastRange - (most - least)) / 2;
  const rough = (most - least + 2 * padding) / 3;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find(factor => factor * power >= rough) || 10);
  const first = Math.floor((least - padding) / step);
  const last = Math.ceil((most + padding) / step);
  const ticks = Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
  return { bottom: first * step, top: last * step, ticks: ticks.map(t => Number(t.toFixed(6))) };
}

/**
 * Round times of the local day, in milliseconds since 1970.
 * @param {number} from
 * @param {number} to
 */
function timeTicks(from, to) {
  const fits = (/** @type {number} */ minutes) => to - from <= MOST_TIME_TICKS * minutes * MINUTE;
  const step = (TICK_MINUTES.find(fits) || 720) * MINUTE;
  const zone = new Date(from).getTimezoneOffset() * MINUTE;
  const ticks = [];
  for (let time = Math.ceil((from - zone) / step) * step + zone; time <= to; time += step) {
    ticks.push(time);
  }
  return ticks;
}

/**
 * The stretches of neighbouring slots that pass a test, each as its slots' numbers.
 * @param {Samples} samples
 * @param {(sample: number | null, slot: number) => boolean} test
 */
function stretches(samples, test) {
  /** @type {number[][]} */
  const found = [];
  samples.forEach((sample, slot) => {
    if (test(sample, slot)) {
      if (slot === 0 || !test(samples[slot - 1], slot - 1)) {
        found.push([]);
      }
      found[found.length - 1].push(slot);
    }
  });
  return found;
}

/**
 * The curves, in a box that is `slots` wide and 100 high. No line bridges a gap.
 * @param {Series} series
 * @param {number} slots
 * @param {(value: number) => number} y
 */
function curves({ low, high, setpoint }, slots, y) {
  const points = (/** @type {Samples} */ samples, /** @type {number[]} */ stretch) =>
    stretch.map(slot => `${slot + 0.5},${y(Number(samples[slot])).toFixed(2)}`).join(" ");
  const known = (/** @type {number | null} */ sample) => sample !== null;
  // The last slot has only just begun, so its being empty is no gap yet.
  const gaps = stretches(low, (sample, slot) => sample === null && slot < low.length - 1);
  return shape("svg", { viewBox: `0 0 ${slots} 100`, preserveAspectRatio: "none" },
    ...gaps.map(gap => shape("rect", { class: "gap", x: gap[0], width: gap.length, height: 100 })),
    ...stretches(setpoint, known).map(stretch =>
      shape("polyline", { class: "setpoint", points: points(setpoint, stretch) })),
    ...stretches(low, known).map(stretch => shape("polygon", {
      class: "value",
      points: `${points(high, stretch)} ${points(low, [...stretch].reverse())}`,
    })));
}

export class Chart {
  /** @param {string} loop its name */
  constructor(loop) {
    this.loop = loop;
    this.plot = shape("svg", { role: "img", "aria-label": `Trend of ${loop} and its set point` });
    this.cursor = element("div.cursor");
    this.tip = element("div.tip");
    this.root = element("div.chart", this.plot, this.cursor, this.tip);
    /** @type {Trend | null} */
    this.trend = null;
    /** @type {Format | undefined} */
    this.format = undefined;
    this.root.addEventListener("pointerdown", event => this.point(event));
    this.root.addEventListener("pointermove", event => this.point(event));
    this.root.addEventListener("pointerleave", () => this.root.classList.remove("pointed"));
  }

  /**
   * @param {Trend} trend
   * @param {Format | undefined} format
   */
  draw(trend, format) {
    this.trend = trend;
    this.format = format;
    const series = trend.loops[this.loop];
    const samples = /** @type {number[]} */ (
      [...series.low, ...series.high, ...series.setpoint].filter(sample => sample !== null));
    if (samples.length === 0) {
      fill(this.plot, shape("text", { class: "time", x: "50%", y: "50%" }, "No readings"));
      return;
    }
    const axis = verticalAxis(samples, LEAST_RANGE_IN_STEPS / 10 ** (format ? format.decimals : 1));
    const y = (/** @type {number} */ value) => 100 * (axis.top - value) / (axis.top - axis.bottom);
    const slots = Math.max(series.low.length, FEWEST_SLOTS);
    const from = Date.parse(trend.from);
    const span = slots * trend.step_s * 1000;
    fill(this.plot,
      ...axis.ticks.flatMap(tick => [
        shape("line", { class: "grid", x2: "100%", y1: `${y(tick)}%`, y2: `${y(tick)}%` }),
        shape("text", { class: "level", x: -6, y: `${y(tick)}%` }, spell.number(tick)),
      ]),
      ...timeTicks(from, from + span).map(time => shape("text",
        { class: "time", x: `${100 * (time - from) / span}%`, y: "100%", dy: 14 },
        spell.minuteOfDay(time))),
      curves(series, slots, y));
  }

  /**
   * Tells what was recorded under the pointer.
   * @param {PointerEvent} event
   */
  point(event) {
    if (!this.trend) {
      return;
    }
    const { low, high, setpoint } = this.trend.loops[this.loop];
    const box = this.root.getBoundingClientRect();
    const slots = Math.max(low.length, FEWEST_SLOTS);
    const under = Math.floor(slots * (event.clientX - box.left) / box.width);
    const slot = Math.max(0, Math.min(under, low.length - 1));
    const time = Date.parse(this.trend.from) + slot * this.trend.step_s * 1000;
    const from = low[slot] === high[slot] ? "" : `${spell.number(low[slot], this.format)} to `;
    fill(this.tip, `${spell.secondOfDay(time)} · ${from}${spell.quantity(high[slot], this.format)}`,
      ` · set ${spell.number(setpoint[slot], this.format)}`);
    this.cursor.style.left = `${100 * (slot + 0.5) / slots}%`;
    this.root.classList.add("pointed");
  }
}
