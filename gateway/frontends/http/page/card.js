// One chamber's card. It shows the state and the gateway's verdict on it, and knows no model.

import { Chart } from "./chart.js";
import { badge, element, fill } from "./dom.js";
import * as spell from "./spell.js";

const RUNNING = ["running", "ramp", "soak", "guaranteed_soak"];

/** @param {Chamber} chamber */
export function anchorOf({ name }) {
  return `chamber-${name}`;
}

/**
 * @param {Chamber} chamber
 * @returns {[Tone, string]}
 */
function verdict({ quality, state, active_alarms }) {
  if (!state) {
    return ["off", "Offline"];
  }
  if (quality !== "good") {
    return ["warning", spell.words(quality)];
  }
  if (active_alarms.length > 0) {
    return ["bad", "Alarm"];
  }
  if (!state.alarms) {
    return ["warning", "Alarms unknown"];
  }
  return state.mode === "loading" ? ["busy", "Loading"] : ["good", "Live"];
}

/**
 * Why a chamber has no live values.
 * @param {Chamber} chamber
 */
function reason({ quality, state, age_s, offline_reason }) {
  if (offline_reason) {
    return `Offline: ${offline_reason}.`;
  }
  const cause = quality === "stale" ? "The controller or its line is not answering"
    : `The controller is ${state && state.mode === "maintenance" ? "in maintenance" : "busy"}`
      + " and is not updating its values";
  return ["stale", "frozen"].includes(quality) && `${cause}. ${age(false, age_s)}.`;
}

/** @param {Chamber} chamber */
function flags({ state, active_alarms }) {
  const suffix = state && state.alarms ? "" : " (last known)";
  return [
    ...active_alarms.map(name => element("li.bad", spell.words(name), suffix)),
    state && !state.alarms && element("li.warning", "Alarms cannot be read"),
    ...(state && state.notices || []).filter(name => !active_alarms.includes(name))
      .map(name => element("li.warning", spell.words(name))),
  ];
}

/**
 * @param {string} label
 * @param {string} text
 */
function pair(label, text) {
  return element("div", element("dt", label), element("dd", text));
}

/**
 * @param {Chamber} chamber
 * @param {string} name of a loop
 */
function readout({ state, formats }, name) {
  const loop = state ? state.loops[name] : { value: null, setpoint: null, output: null };
  const format = (/** @type {string} */ leaf) => formats[`loops/${name}/${leaf}`];
  const { unit } = format("value") || { unit: "" };
  return [
    element("div",
      element("h3", spell.words(name)),
      element("span.reading", spell.number(loop.value, format("value"))),
      loop.value !== null && element("span.unit", unit)),
    element("dl",
      pair("Set point", spell.quantity(loop.setpoint, format("setpoint"))),
      pair(loop.manual ? "Manual output" : "Output",
        spell.quantity(loop.output, format("output")))),
  ];
}

/** @param {Chamber} chamber */
function monitors({ state, formats }) {
  return Object.entries(state && state.monitors || {}).map(([name, { value }]) =>
    pair(spell.words(name), spell.quantity(value, formats[`monitors/${name}/value`])));
}

/**
 * A mark for each step, or for each block of a transfer.
 * @param {number} done
 * @param {number} total
 */
function progress(done, total) {
  const kind = (/** @type {number} */ i) => i < done ? "i.done" : i === done ? "i.current" : "i";
  return element(total > 30 ? "div.steps.many" : "div.steps",
    ...Array.from({ length: total }, (_, i) => element(kind(i))));
}

/**
 * @param {string | null} name
 * @param {Tone} tone
 * @param {string} doing
 */
function profileTitle(name, tone, doing) {
  return element("div.row",
    element("h3", "Profile ", element("b.profile-name", name)),
    element(`span.doing.${tone}`, spell.words(doing)));
}

/** @param {Profile} profile */
function profileProgress({ state, name, step, steps, step_remaining_s: left, ends }) {
  const doing = state || "unknown";
  if (!step || doing === "stopped") {
    return [profileTitle(name, "off", doing)];
  }
  return [
    profileTitle(name, RUNNING.includes(doing) ? "busy" : "warning", doing),
    steps !== null && progress(step - 1, Math.min(steps, 99)),
    element("div.row.note",
      element("span", `Step ${step}`, steps !== null && ` of ${steps}`,
        typeof left === "number" && ` · ${spell.countdown(left)} left`),
      ends && element("span", `Ends ${ends.replace("T", " ")}`)),
  ];
}

/**
 * @param {State} state
 * @param {Transfer} transfer
 */
function profileOrTransfer({ profile }, { state, name, sent, total }) {
  if (["waiting", "sending", "installing"].includes(state)) {
    return [profileTitle(name, "busy", state), progress(sent, total),
      element("div.note", `${sent} of ${total} blocks sent`)];
  }
  return [...profileProgress(profile),
    state === "failed" && element("div.note.warning", `The last load, of ${name}, did not finish`)];
}

/**
 * @param {string} label
 * @param {Switch} on
 */
function switchItem(label, on) {
  if (typeof on !== "boolean") {
    return element("li", `${label} unknown`);
  }
  return on ? element("li.on", `${label} on`) : element("li", `${label} off`);
}

/** @param {State} state */
function switches({ events = {}, customer_events = {}, light }) {
  return [
    ...Object.entries(events).map(([name, on]) => switchItem(spell.words(name), on)),
    ...Object.entries(customer_events).map(([name, on]) =>
      switchItem(/^\d+$/.test(name) ? `Event ${name}` : spell.words(name), on)),
    light !== undefined && switchItem("Light", light),
  ];
}

/**
 * Every point of a tree, by its path.
 * @param {object} tree
 * @param {Chamber["formats"]} formats
 * @returns {HTMLElement[]}
 */
function allPoints(tree, formats, prefix = "") {
  return Object.entries(tree).flatMap(([key, value]) => {
    const path = prefix + key;
    if (value === null || typeof value === "number") {
      return pair(path, spell.quantity(value, formats[path]));
    }
    if (Array.isArray(value)) {
      return pair(path, value.join(", ") || "none");
    }
    return typeof value === "object" ? allPoints(value, formats, `${path}/`)
      : pair(path, String(value));
  });
}

/**
 * @param {boolean} live
 * @param {number | null} age_s
 */
function age(live, age_s) {
  if (age_s === null) {
    return "Not read since the gateway started";
  }
  return `${live ? "Read" : "Last read"} ${spell.duration(age_s)} ago`;
}

export class Card {
  /** @param {Chamber} chamber */
  constructor(chamber) {
    this.chamber = chamber;
    this.verdict = element("div.verdict");
    this.reason = element("p.reason");
    this.flags = element("ul.flags");
    this.loops = chamber.loops.map(name =>
      ({ name, readout: element("div.readout"), chart: new Chart(name) }));
    this.monitors = element("dl.monitors");
    this.profile = element("div.profile");
    this.switches = element("ul.switches");
    this.age = element("span.age");
    this.points = element("dl.points");
    this.details = /** @type {HTMLDetailsElement} */ (
      element("details", element("summary", "All values", this.age), this.points));
    this.details.addEventListener("toggle", () => this.showPoints());
    this.root = element("article.card",
      element("div.row",
        element("div", element("h2", chamber.name),
          element("p.note", `${chamber.model} · ${chamber.bus} · address ${chamber.address}`)),
        this.verdict),
      this.reason, this.flags,
      ...this.loops.map(loop => element("section.loop", loop.readout, loop.chart.root)),
      this.monitors, this.profile, this.switches, this.details);
    this.root.id = anchorOf(chamber);
  }

  /** @param {Chamber} chamber */
  show(chamber) {
    this.chamber = chamber;
    const { state } = chamber;
    const [tone, text] = verdict(chamber);
    this.root.className = `card ${chamber.quality}`;
    this.root.classList.toggle("in-alarm", chamber.active_alarms.length > 0);
    fill(this.verdict, badge(tone, text));
    fill(this.reason, reason(chamber));
    fill(this.flags, ...flags(chamber));
    for (const loop of this.loops) {
      fill(loop.readout, ...readout(chamber, loop.name));
    }
    fill(this.monitors, ...monitors(chamber));
    fill(this.profile, ...state ? profileOrTransfer(state, chamber.transfer) : []);
    fill(this.switches, ...state ? switches(state) : []);
    fill(this.age, age(chamber.quality === "good", chamber.age_s));
    this.showPoints();
  }

  /**
   * The gateway is gone: what the card holds is only the last that was known.
   * @param {number} seconds since then
   */
  showLost(seconds) {
    const { age_s } = this.chamber;
    this.root.className = "card lost";
    fill(this.reason);
    fill(this.verdict, badge("off", "No contact"));
    fill(this.age, age(false, age_s === null ? null : age_s + seconds));
  }

  showPoints() {
    const { state, formats } = this.chamber;
    fill(this.points, ...state && this.details.open ? allPoints(state, formats) : []);
  }

  /** @param {Trend} trend */
  showTrend(trend) {
    for (const { name, chart } of this.loops) {
      chart.draw(trend, this.chamber.formats[`loops/${name}/value`]);
    }
  }
}
