"""The faults and the clients of a chaos run, each a thread that goes on until the storm ends."""

import concurrent.futures
import contextlib
import copy
import itertools
import json
import os
import random
import re
import threading
import time
from pathlib import Path

import paho.mqtt.client as paho

from rig import modbus
from rig.gateway import NAME
from rig.process import Process, wait_until

from .evidence import (HUMIDITY_SETPOINT, POINTS, RESET, SETPOINT, VALUE, Evidence, Request, Sample,
                       Word)

SCADA_CLIENTS = 4
TOO_HOT = 2500  # tenths of a degree


class Cable:
    """Joins a simulator to a port of the gateway's, which can vanish as a USB adapter does."""

    def __init__(self, folder, bus, device):
        self.port = folder / f"{bus}-adapter"
        self._arguments = ["socat", f"pty,link={self.port},rawer", f"open:{device},rawer"]
        self._process = None

    def plug(self):
        self._process = Process(self._arguments, self.port.parent, self.port.name)
        self._process.wait_until(self.port.exists, "it made its port")

    def unplug(self):
        self._process.kill()
        self.port.unlink(missing_ok=True)


class Storm:
    def __init__(self, lab, relay, chambers, cables, seed):
        self.evidence = Evidence()
        self._lab = lab
        self._relay = relay
        self._chambers = chambers
        self._cables = cables
        self._seed = seed
        self._over = threading.Event()
        self._counting = threading.Lock()
        for chamber, path in itertools.product(chambers, POINTS):
            register = chamber.registers[path]
            value = self._tell(chamber, f"get {register}")
            self.evidence.held.append(Word(chamber.name, register, value, 0))

    def rage(self, seconds):
        """Leaves everything mended. Raises whatever went wrong in a thread."""
        parts = [self._break_the_broker, self._pull_cables, self._switch_chambers_off,
                 self._disturb_replies, self._move_values, self._command, self._write_as_scada,
                 *[self._read_as_scada] * SCADA_CLIENTS, self._watch_resources, self._reload]
        with concurrent.futures.ThreadPoolExecutor(len(parts)) as threads:
            try:
                running = [threads.submit(part, random.Random(f"{self._seed} {number}"))
                           for number, part in enumerate(parts)]
                concurrent.futures.wait(running, seconds, concurrent.futures.FIRST_EXCEPTION)
            finally:
                self._over.set()
        for part in running:
            part.result()

    def sample(self):
        process = Path(f"/proc/{self._lab.gateway.process.pid}")
        memory = re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())
        return Sample(int(memory[1]), len(os.listdir(process / "fd")))

    def _pause(self, dice, least, most):
        """False once the storm is over."""
        return not self._over.wait(dice.uniform(least, most))

    def _count(self, event):
        with self._counting:
            self.evidence.counts[event] += 1

    def _tell(self, chamber, command):
        return self._lab.simulators[chamber.bus].send(f"{chamber.address} {command}")

    def _break_the_broker(self, dice):
        for fault in itertools.cycle(["kill", "swallow", "kill", "cut"]):
            if not self._pause(dice, 6, 18):
                return
            if fault == "kill":
                self._lab.broker.kill()
                self._count("broker killed")
                self._pause(dice, 1, 10)
                self._lab.broker.start()
            else:
                self._relay.mode = fault
                self._count(f"network faults ({fault})")
                self._pause(dice, 1, 10)
                self._relay.mode = "cut"  # TCP does not go on with bytes missing
                wait_until(lambda: not self._relay.carrying, "the connection to end")
                self._relay.mode = "pass"

    def _pull_cables(self, dice):
        while self._pause(dice, 12, 30):
            cable = dice.choice(self._cables)
            cable.unplug()
            self._count("port unplugged")
            self._pause(dice, 1, 6)
            cable.plug()

    def _switch_chambers_off(self, dice):
        while self._pause(dice, 3, 12):
            chamber = dice.choice(self._chambers)
            self._tell(chamber, "off")
            self._count("chamber switched off")
            self._pause(dice, 1, 15)
            self._tell(chamber, "on")

    def _disturb_replies(self, dice):
        """One in twenty. Half of the late ones come after the gateway's time-out of a second."""
        while self._pause(dice, 0.3, 0.3):
            for chamber in self._chambers:
                if self._tell(chamber, "faults") == 0:
                    kind = dice.choice(["corrupt", f"late {dice.randint(500, 1500)}"])
                    self._tell(chamber, f"fault {kind} skip={dice.randint(10, 24)}")
        for chamber in self._chambers:
            self._tell(chamber, "clear")

    def _reload(self, dice):
        """Each is a few changes to the first configuration, none of which any client may notice."""
        gateway = self._lab.gateway
        first = gateway.config
        absent = {"name": "absent", "address": 30, "model": "ezt-570s", "loops": ["temperature"]}
        while self._pause(dice, 1, 4):
            config = gateway.config = copy.deepcopy(first)
            chambers = dice.choice(config["buses"])["chambers"]
            dice.choice(chambers)["poll_ms"] = dice.choice([500, 2000])
            dice.choice(chambers)["allow_alarm_changes"] = False
            dice.choice(config["buses"][1]["chambers"])["events"] = ["chamber", "purge"]
            config["modbus_tcp"]["read_from"] = ["127.0.0.1", f"192.0.2.{dice.randint(1, 9)}"]
            if dice.random() < 0.3:
                config["buses"][-1]["chambers"].insert(0, absent)
            elif dice.random() < 0.3:
                config["buses"].append({"name": "spare", "port": "no-port", "chambers": [absent]})
            has_mistake = dice.random() < 0.2
            if has_mistake:
                config["buses"][0]["chambers"][0]["address"] = 0
            assert gateway.reload() != has_mistake
            self._count("reloads refused" if has_mistake else "reloads")
        gateway.config = first
        assert gateway.reload()

    def _move_values(self, dice):
        """No two chambers ever hold the same value, and none holds one twice within the hour."""
        for step in itertools.count():
            if not self._pause(dice, 1, 1.5):
                return
            for chamber in self._chambers:
                word = Word(chamber.name, chamber.registers[VALUE],
                            3000 * chamber.address + step % 3000, time.monotonic())
                self.evidence.held.append(word)
                self._tell(chamber, f"set {word.register} {word.value}")

    def _ask(self, chamber, path, value, command):
        word = Word(chamber.name, chamber.registers[path], value, time.monotonic())
        self.evidence.requests.append(Request(word, command))
        return word

    def _command(self, dice):
        """Each connection has a new client, since an old one would send its commands again."""
        numbers = itertools.count(1)
        while self._pause(dice, 0.2, 0.2):
            client = paho.Client(protocol=paho.MQTTv5)
            with contextlib.suppress(ConnectionError):
                client.connect("127.0.0.1", self._lab.broker.port)
                while client.loop(0.05) == paho.MQTT_ERR_SUCCESS and self._pause(dice, 0, 1):
                    self._send_command(client, dice, next(numbers))
                client.disconnect()

    def _send_command(self, client, dice, number):
        chamber = dice.choice(self._chambers)
        kind = dice.random()
        if kind < 0.1:
            self._ask(chamber, RESET, 1, number)
            topic, arguments = f"cmd/{RESET}", {}
        else:
            value = TOO_HOT if kind < 0.2 else 300 + number % 1500
            self._ask(chamber, SETPOINT, value, number)
            topic, arguments = "set", {"loops": {"temperature": {"setpoint": value / 10}}}
        client.publish(f"chamberd/{NAME}/{chamber.name}/{topic}",
                       json.dumps({"id": number, **arguments}), qos=1)

    def _write_as_scada(self, dice):
        with modbus.Client(self._lab.modbus_port) as scada:
            for number in itertools.count():
                if not self._pause(dice, 1, 3):
                    return
                chamber = dice.choice(self._chambers)
                word = self._ask(chamber, HUMIDITY_SETPOINT, 100 + number % 800, None)
                pdu = modbus.write_pdu(word.register, word.value)
                if not scada.exception(pdu, chamber.address):
                    self._count("SCADA writes")

    def _read_as_scada(self, dice):
        """Each reconnects now and then, and leaves as a crash would."""
        while not self._over.is_set():
            scada = modbus.Client(self._lab.modbus_port)
            with contextlib.closing(scada):
                for _ in range(dice.randint(10, 100)):
                    if self._pause(dice, 0.1, 0.4):
                        self._read(scada, dice.choice(self._chambers))
                scada.reset()

    def _read(self, scada, chamber):
        registers = [chamber.registers[path] for path in POINTS]
        first = min(registers)
        asked_at = time.monotonic()
        try:
            words = scada.read(first, max(registers) - first + 1, chamber.address)
        except modbus.Refused as refused:
            assert refused.code == modbus.NO_RESPONSE
            self._count("SCADA reads of an offline chamber")
            return
        self._count("SCADA reads")
        self.evidence.shown.extend(
            [Word(chamber.name, register, words[register - first], asked_at)
             for register in registers])

    def _watch_resources(self, dice):
        while self._pause(dice, 0.5, 0.5):
            self.evidence.samples.append(self.sample())
