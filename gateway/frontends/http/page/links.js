// The health of each line and of the link to the broker, and a reload that has failed.

import { badge, element } from "./dom.js";
import * as spell from "./spell.js";

const RECENT_S = 60; // a fault this young still colours its line

/**
 * @param {string} name
 * @param {string} where
 * @param {[Tone, string]} verdict
 * @param {string} counts
 * @param {Fault | null} fault
 */
function link(name, where, verdict, counts, fault) {
  return element("article.link",
    element("div.row", element("h2", name, " ", element("span.note", where)), badge(...verdict)),
    element("p.note", counts),
    fault && element(verdict[0] === "good" ? "p.note" : "p.note.fault",
      `Last fault, ${spell.duration(fault.age_s)} ago: ${fault.message}`));
}

/**
 * @param {Bus} bus
 * @param {Chamber[]} own
 * @returns {[Tone, string]}
 */
function busVerdict({ port_open, last_fault }, own) {
  if (!port_open) {
    return ["bad", "No port"];
  }
  if (own.every(({ quality }) => quality === "offline" || quality === "stale")) {
    return ["bad", "No values"];
  }
  return last_fault && last_fault.age_s < RECENT_S ? ["warning", "Faults"] : ["good", "Good"];
}

/**
 * @param {Bus} bus
 * @param {Chamber[]} chambers of all buses
 */
function busLink(bus, chambers) {
  const own = chambers.filter(chamber => chamber.bus === bus.name);
  const online = own.filter(chamber => chamber.online).length;
  const counts = Object.entries(bus.exchanges)
    .filter(([outcome, count]) => outcome === "ok" || count > 0)
    .map(([outcome, count]) => `${count.toLocaleString("en")} ${outcome.replace(/_/g, " ")}`);
  return link(bus.name, bus.port, busVerdict(bus, own),
    `${online} of ${own.length} online · exchanges: ${counts.join(", ")}`, bus.last_fault);
}

/** @param {Broker} broker */
function brokerLink({ url, connected, for_s, waiting, dropped, last_fault }) {
  return link("Broker", url, connected ? ["good", "Connected"] : ["bad", "Not connected"],
    `For ${spell.duration(for_s)} · messages: ${waiting} waiting, ${dropped} dropped`, last_fault);
}

/** @param {Reload} reload */
function failedReload({ age_s }) {
  return link("Configuration", "", ["bad", "Reload failed"],
    `${spell.duration(age_s)} ago · the previous settings still apply, and the log says why`, null);
}

/** @param {Status} status */
export function links({ gateway, chambers }) {
  return [gateway.last_reload?.ok === false && failedReload(gateway.last_reload),
    ...gateway.buses.map(bus => busLink(bus, chambers)),
    gateway.broker && brokerLink(gateway.broker)];
}
