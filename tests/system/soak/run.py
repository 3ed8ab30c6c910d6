"""Sets up eight chambers on two lines, lets the storm rage, and gathers the evidence."""

import contextlib
import datetime
import json
import time

from rig import modbus
from rig.gateway import ONLINE_REGISTER
from rig.process import wait_until

from . import checks
from .evidence import POINTS, Chamber, Published, Word
from .storm import SCADA_CLIENTS, Cable, Storm

MODELS = {"line1": ["ezt-570i", "ezt-570i", "ezt-570s", "ezt-430i"], "line2": ["ezt-570s"] * 4}
CHAMBERS = [Chamber(f"chamber{address}", bus, address, model) for address, (bus, model) in
            enumerate(((bus, model) for bus in MODELS for model in MODELS[bus]), 1)]
SETTLE_TIMEOUT = 120


def configured(chamber):
    loops = ["temperature", "humidity"]
    if chamber.model == "ezt-430i":
        loops = [{"name": name, "decimals": 1} for name in loops]
    return {**vars(chamber), "loops": loops}


class Reader:
    """Moves what the relay has seen into the evidence, as often as it is asked to."""

    def __init__(self, relay, evidence):
        self._relay = relay
        self._evidence = evidence
        self._read = 0
        self._wall_clock_ahead = time.time() - time.monotonic()

    def catch_up(self):
        fresh = self._relay.delivered[self._read:]
        self._read += len(fresh)
        for topic, payload in fresh:
            chamber, leaf = topic.split("/")[-2:]
            if leaf in ("state", "history", "result") and payload:  # an empty one clears
                self._take(chamber, leaf, json.loads(payload))
        self._evidence.arrived = {json.loads(each)["id"] for _, each in list(self._relay.commands)}

    def _take(self, name, leaf, payload):
        when = datetime.datetime.fromisoformat(payload["time"]).timestamp() - self._wall_clock_ahead
        if leaf == "result":
            self._evidence.results.append(Published(name, leaf, when, payload))
            return
        self._evidence.states.append(Published(name, leaf, when, {"seq": payload["seq"]}))
        registers = next(chamber.registers for chamber in CHAMBERS if chamber.name == name)
        for path in POINTS:
            _, loop, key = path.split("/")
            if (value := payload["loops"][loop][key]) is not None:
                self._evidence.shown.append(Word(name, registers[path], round(value * 10), when))


def read_simulators(lab, evidence, storm_began, storm_ended):
    names = {chamber.address: chamber.name for chamber in CHAMBERS}
    for simulator in lab.simulators.values():
        evidence.violations += simulator.violations()
        for exchange in simulator.exchanges():
            if storm_began <= exchange.time <= storm_ended:
                evidence.counts["replies"] += exchange.reply_end is not None
                evidence.counts["replies corrupt or late"] += exchange.fault is not None
            if exchange.function != 3:
                word = Word(names[exchange.address], exchange.register, exchange.values[0],
                            exchange.time)
                evidence.written.append(word)
                if exchange.outcome == "done":
                    evidence.held.append(word)
    evidence.counts["states"] = len({(s.chamber, s.payload["seq"]) for s in evidence.states})
    evidence.counts["states on history"] = sum(s.topic == "history" for s in evidence.states)
    evidence.counts["commands"] = len(evidence.arrived)
    for results in checks.answers(evidence).values():
        error = results[0].payload.get("error")
        evidence.counts["commands " + (error["code"] if error else "done")] += 1


def sample_in_calm(lab, relay, storm):
    """With all online and as many connections as the storm has, which the gateway has served."""
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(modbus.Client(lab.modbus_port))
                   for _ in range(SCADA_CLIENTS + 1)]
        wait_until(lambda: all(client.read(ONLINE_REGISTER, unit=chamber.address) == [1]
                               for client in clients for chamber in CHAMBERS),
                   "every chamber to be online", SETTLE_TIMEOUT)
        delivered = len(relay.delivered)
        wait_until(lambda: len(relay.delivered) > delivered, "the broker", SETTLE_TIMEOUT)
        storm.evidence.calm.append(storm.sample())


def wait_for_backlog(reader, evidence):
    """Gives up in silence: what is still missing is for the checks to tell."""
    deadline = time.monotonic() + SETTLE_TIMEOUT
    while time.monotonic() < deadline:
        reader.catch_up()
        if not [*checks.no_gap_in_seq(evidence), *checks.every_command_is_answered_once(evidence)]:
            return
        time.sleep(1)


def run(start_plant, minutes, seed):
    """`start_plant` is from relayed_plants(). Returns the Evidence."""
    lab, relay = start_plant(*map(configured, CHAMBERS), config={"state_dir": "state"},
                             until="configured", log_level="info")
    lab.mqtt.close()
    with contextlib.ExitStack() as plugged:
        cables = []
        for bus in lab.gateway.config["buses"]:
            cables.append(Cable(lab.folder, bus["name"], bus["port"]))
            cables[-1].plug()
            plugged.callback(cables[-1].unplug)
            bus["port"] = cables[-1].port
        storm = Storm(lab, relay, CHAMBERS, cables, seed)
        reader = Reader(relay, storm.evidence)
        lab.gateway.start()
        sample_in_calm(lab, relay, storm)
        began = time.monotonic()
        storm.rage(60 * minutes)
        sample_in_calm(lab, relay, storm)
        wait_for_backlog(reader, storm.evidence)
        lab.gateway.stop()
    reader.catch_up()
    read_simulators(lab, storm.evidence, began, began + 60 * minutes)
    return storm.evidence


def summary(evidence):
    memory = [sample.memory_kib for sample in evidence.samples]
    rows = {
        **dict(sorted(evidence.counts.items())),
        "writes on the wire": len(evidence.written),
        "values checked": len(evidence.shown),
        "oldest value shown, s": f"{max(age for _, age in checks.ages(evidence)):.1f}",
        "private memory, KiB": f"{min(memory)} to {max(memory)}",
        "its growth, KiB": f"{checks.memory_growth_kib(evidence):.0f}",
        "descriptors before, after": ", ".join(str(each.descriptors) for each in evidence.calm),
    }
    return "\n".join(f"  {name:36}{value}" for name, value in rows.items())
