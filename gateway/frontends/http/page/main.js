// Asks the gateway for its status, again and again, and says so when it stops answering.

import { anchorOf, Card } from "./card.js";
import { badge, byId, element, fill } from "./dom.js";
import { links } from "./links.js";
import * as spell from "./spell.js";

const SHORTEST_PERIOD_MS = 1000;
const LONGEST_PERIOD_MS = 5000;
const PERIOD_MS_A_CHAMBER = 20; // a large plant is asked less often
const TIMEOUT_MS = 4000;
const TREND_PERIOD_MS = 5000;

/** @type {Card[]} */
let cards = [];
let layout = "";
let period = SHORTEST_PERIOD_MS;

/** The cards on the screen: only their trends are fetched. @type {Set<Element>} */
const inView = new Set();

/** When the status on the page was asked for. */
let asked = moment();
let lastTryFailed = false;

function moment() {
  return { wall: Date.now(), steady: performance.now() };
}

/** By both clocks: one can be set back, and the other stands still while a phone sleeps. */
function silenceMs() {
  const now = moment();
  return Math.max(now.wall - asked.wall, now.steady - asked.steady);
}

/** @param {string} path */
async function get(path) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(path, { signal: abort.signal });
    if (!response.ok) {
      throw new Error(`${path}: ${response.status}`);
    }
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

function chosenSpan() {
  return /** @type {HTMLInputElement} */ (document.querySelector("#spans :checked")).value;
}

/** @param {Card} card */
async function fetchTrend(card) {
  const span = chosenSpan();
  const trend = await get(`api/chambers/${card.chamber.name}/trend?span=${span}`).catch(() => null);
  if (trend && span === chosenSpan()) { // a failure leaves the old one, under its own times
    card.showTrend(trend);
  }
}

function fetchTrends() {
  if (!document.hidden) {
    cards.filter(card => inView.has(card.root)).forEach(fetchTrend);
  }
}

const viewport = new IntersectionObserver(changes => {
  for (const { target, isIntersecting } of changes) {
    if (isIntersecting) {
      inView.add(target);
      cards.filter(card => card.root === target).forEach(fetchTrend);
    } else {
      inView.delete(target);
    }
  }
}, { rootMargin: "300px" });

/**
 * Makes the cards anew if the gateway has come back with other chambers.
 * @param {Chamber[]} chambers
 */
function layOut(chambers) {
  const wanted = JSON.stringify(chambers.map(c => [c.name, c.model, c.bus, c.address, c.loops]));
  if (wanted === layout) {
    return;
  }
  layout = wanted;
  cards = chambers.map(chamber => new Card(chamber));
  period = Math.min(Math.max(SHORTEST_PERIOD_MS, PERIOD_MS_A_CHAMBER * cards.length),
    LONGEST_PERIOD_MS);
  byId("chambers").replaceChildren(...cards.map(card => card.root));
  viewport.disconnect();
  inView.clear();
  cards.forEach(card => viewport.observe(card.root));
}

/**
 * A count that leads to the first of those chambers, which on a phone may be far down.
 * @param {Chamber[]} chambers
 * @param {Tone} tone
 * @param {string} what
 */
function tally(chambers, tone, what) {
  if (chambers.length === 0) {
    return null;
  }
  const link = element(`a.badge.${tone}`, `${chambers.length} ${what}`);
  link.setAttribute("href", `#${anchorOf(chambers[0])}`);
  return link;
}

/** @param {Status} status */
function summary({ gateway, chambers }) {
  const having = (/** @type {string} */ quality) => chambers.filter(c => c.quality === quality);
  return [
    tally(having("good"), "good", "online"),
    tally(chambers.filter(c => c.active_alarms.length > 0), "bad", "in alarm"),
    tally(having("good").filter(c => c.state && !c.state.alarms), "warning", "with alarms unknown"),
    tally(having("stale"), "warning", "stale"),
    tally(having("frozen"), "warning", "frozen"),
    tally(having("offline"), "off", "offline"),
    gateway.broker && !gateway.broker.connected && badge("bad", "No broker"),
  ];
}

/** @param {Status} status */
function show(status) {
  const { name, version, uptime_s } = status.gateway;
  layOut(status.chambers);
  cards.forEach((card, i) => card.show(status.chambers[i]));
  document.title = `${name} · chamberd`;
  fill(byId("name"), name);
  fill(byId("summary"), ...summary(status));
  fill(byId("links"), ...links(status));
  fill(byId("about"), `chamberd ${version} · up for ${spell.duration(uptime_s)} · read-only`);
}

/** Runs by itself too, so that a request that hangs cannot leave old values looking live. */
function judgeContact() {
  const lost = lastTryFailed || silenceMs() > period + TIMEOUT_MS;
  byId("lost").hidden = !lost;
  byId("links").classList.toggle("lost", lost);
  if (lost) {
    fill(byId("lost"), `No contact with the gateway since ${spell.secondOfDay(asked.wall)}. `,
      "Nothing on this page is live.");
    fill(byId("summary"));
    cards.forEach(card => card.showLost(silenceMs() / 1000));
  }
}

async function poll() {
  if (!document.hidden) {
    const asking = moment();
    try {
      show(await get("api/status"));
      asked = asking;
      lastTryFailed = false;
    } catch (error) { // also one of ours in show(), which leaves the page just as old
      console.warn(error);
      lastTryFailed = true;
    }
    judgeContact();
  }
  setTimeout(poll, period);
}

byId("spans").addEventListener("change", fetchTrends);
document.addEventListener("visibilitychange", judgeContact);
setInterval(judgeContact, 500);
setInterval(fetchTrends, TREND_PERIOD_MS);
poll();
