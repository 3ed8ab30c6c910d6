"""The gateway as a process, and a whole plant around it."""

import contextlib
import json
import os
import subprocess

from . import modbus
from .broker import Broker, Client
from .process import TIMEOUT, Process, program
from .simulator import Simulator, chamber as simulated_chamber
from .tap import Tap

NAME = "lab"
ONLINE_REGISTER = 9000
ONLINE_TIMEOUT = 90  # A crowded line takes long to read everything once.
PATIENT_BUS = {"timeout_ms": 10000}  # for a test that cannot afford to lose an exchange
CHAMBER_DEFAULTS = {
    "model": "ezt-570s",  # It needs no pause, so tests run faster on it.
    "loops": ["temperature", "humidity"],
    "bus": "line1",
    "sim": {},
}


class Gateway:
    """chamberd with a configuration, which may be changed before a start or a reload."""

    def __init__(self, folder, config, log_level="debug"):
        self.config = config
        self.config_path = folder / "chamberd.json"
        self.environment = {}  # further variables
        self.process = None
        self._log_level = log_level

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def save(self):
        draft = self.config_path.with_suffix(".new")
        draft.write_text(json.dumps(self.config, indent=2, default=str))
        draft.replace(self.config_path)

    def reload(self):
        """Does what `systemctl reload` does, and returns whether that succeeded."""
        self.save()
        asked = subprocess.run([program("chamberd"), "--reload", str(self.process.pid)],
                               capture_output=True, text=True, timeout=TIMEOUT)
        assert asked.returncode == 0 or "nothing has changed" in asked.stderr, self.log()
        return asked.returncode == 0

    def start(self):
        """Returns once it serves, which is before any chamber is online."""
        self.save()
        self.process = Process([program("chamberd"), "--config", self.config_path,
                                "--log-level", self._log_level], self.config_path.parent,
                               env={**os.environ, **self.environment})
        self.wait_for_log("gateway started")

    def stop(self):
        """Fails unless the exit is clean, which it is not after a sanitizer's report."""
        if self.process:
            self.process.stop()
            assert "out of time to stop" not in self.log(), f"the stop hung:\n{self.log()}"

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    def log(self):
        """All that it has logged since it was last started."""
        return self.process.stderr()

    def wait_for_log(self, text, times=1):
        self.process.wait_until(lambda: self.log().count(text) >= times, f"it logged {text!r}")


def described(chambers):
    """Each chamber as a dict with all that was left to the defaults."""
    named = [{"name": each} if isinstance(each, str) else each for each in chambers or ["oven"]]
    return [{"address": number, **CHAMBER_DEFAULTS, **each} for number, each in enumerate(named, 1)]


def configured(chamber):
    return {key: value for key, value in chamber.items() if key not in ("bus", "sim")}


def simulated(chamber):
    """The --chamber argument for a controller that is fitted as the configuration says."""
    names = [loop if isinstance(loop, str) else loop["name"] for loop in chamber["loops"]]
    keys = {
        "address": chamber["address"],
        "model": chamber["model"],
        "loops": [name if name in ("humidity", "altitude", "product") else "temperature"
                  for name in names],
        "monitors": len(chamber.get("monitors", [])) or (),
        "options": chamber.get("options", []),
        "still": True,
    }
    return simulated_chamber(**{**keys, **chamber["sim"]})


def without_none(section):
    return {key: value for key, value in section.items() if value is not None}


class Plant:
    """A broker, a simulator for each bus, the gateway, and an MQTT client that hears everything.

    A test that replaces a simulator starts the new one with add_simulator(), so that it is judged.
    """

    def __init__(self, folder, free_port):
        self.folder = folder
        self.broker = None
        self.mqtt = None
        self.modbus_port = None
        self.simulators = {}  # by the name of the bus
        self.gateway = None
        self._free_port = free_port
        self._parts = contextlib.ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._parts:
            if self.gateway:
                self.gateway.stop()

    @property
    def simulator(self):
        """That of the first bus."""
        return next(iter(self.simulators.values()))

    def start(self, *chambers, mqtt=(), modbus_tcp=(), bus=(), simulator=(), broker=(), config=(),
              until="online", log_level="debug"):
        """plant("oven", {"name": "fridge", "model": "ezt-570i"}, bus={"timeout_ms": 300})

        chambers    Names, or dicts of configuration keys; one called "oven" if there are none.
                    Addresses count from 1. Besides, "bus" names its line, and "sim" has further
                    keys for the simulator, such as {"still": False}, or is None for no controller.
        mqtt        Keys for that section, or None for neither it nor a broker.
        modbus_tcp  Likewise.
        bus         Keys for every bus.
        simulator   Arguments for every Simulator, such as {"tcp": True}.
        broker      Further lines of mosquitto.conf.
        config      Keys for the top level.
        until       "online": every simulated chamber is; "serving": the gateway is;
                    "configured": all but the gateway runs, and the test starts that.
        """
        assert until in ("online", "serving", "configured")
        chambers = described(chambers)
        lines = dict.fromkeys(chamber["bus"] for chamber in chambers)
        sections = {
            "name": NAME,
            "mqtt": None if mqtt is None else self._start_mqtt(dict(mqtt), broker),
            "modbus_tcp": None if modbus_tcp is None else self._plan_modbus(dict(modbus_tcp)),
            "buses": [self._start_bus(name, chambers, dict(bus), dict(simulator))
                      for name in lines],
        }
        self.gateway = Gateway(self.folder, without_none({**sections, **dict(config)}), log_level)
        if until != "configured":
            self.gateway.start()
        if until == "online":
            self.wait_online(*(each["name"] for each in chambers if each["sim"] is not None))

    def wait_online(self, *names):
        """Waits until MQTT, or without it Modbus-TCP, shows these chambers as online."""
        for name in names:
            if self.mqtt:
                self.mqtt.latest(f"{name}/availability", "online", ONLINE_TIMEOUT)
            else:
                self._wait_online_on_modbus(name)

    def client(self, prefix=f"chamberd/{NAME}", **options):
        """One more connected MQTT client: client(version="3.1.1")."""
        client = Client(self.broker.port, prefix, **options)
        self._parts.callback(client.close)
        client.connect()
        return client

    def tap(self):
        """Puts a Tap into the first bus, before the gateway starts."""
        bus = self.gateway.config["buses"][0]
        tap = self._parts.enter_context(Tap(bus["port"] if self.simulators else None))
        bus["port"] = tap.port
        return tap

    def add_simulator(self, name, chambers, **options):
        simulator = Simulator(self.folder, chambers, name=name, **options)
        self.simulators[name] = simulator
        self._parts.callback(self._stop_and_judge, simulator)
        return simulator

    @staticmethod
    def _stop_and_judge(simulator):
        simulator.stop()
        assert simulator.violations() == [], "the gateway broke a rule of the bus"

    def _start_mqtt(self, keys, settings):
        self.broker = Broker(self.folder, self._free_port(), settings)
        self._parts.callback(self.broker.stop)
        self.broker.start()
        credentials = (keys["username"], keys["password"]) if "password" in keys else None
        self.mqtt = self.client(keys.get("prefix", f"chamberd/{NAME}"), credentials=credentials)
        return without_none({"url": self.broker.url, **keys})

    def _plan_modbus(self, keys):
        self.modbus_port = self._free_port()
        return {"listen": f"127.0.0.1:{self.modbus_port}", **keys}

    def _start_bus(self, name, chambers, keys, options):
        own = [chamber for chamber in chambers if chamber["bus"] == name]
        present = [simulated(chamber) for chamber in own if chamber["sim"] is not None]
        if options.get("tcp") is True:
            options["tcp"] = self._free_port()
        if "baud" in keys:
            options.setdefault("baud", keys["baud"])
        port = self.add_simulator(name, present, **options).port if present else self.folder / name
        return {"name": name, "port": port, "chambers": [configured(each) for each in own], **keys}

    def _wait_online_on_modbus(self, name):
        chamber = next(chamber for bus in self.gateway.config["buses"]
                       for chamber in bus["chambers"] if chamber["name"] == name)
        unit = chamber.get("unit", chamber["address"])
        with modbus.Client(self.modbus_port) as client:
            self.gateway.process.wait_until(lambda: client.read(ONLINE_REGISTER, unit=unit) == [1],
                                            f"{name} was online", ONLINE_TIMEOUT)
