"""The plant of a benchmark row: the system tests' rig, and instruments on it."""

import contextlib
import ctypes
import re
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import paho.mqtt.client as paho

from rig.gateway import Plant
from rig.process import program, wait_until
from wire import SETPOINT, Recording

EVENTS = 22
START_TIMEOUT = 300


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        yield Path(folder)


@contextlib.contextmanager
def running(model, chambers, buses=1, heating=True, **keys):
    """A gateway with every front end, once all of its chambers are online.

    Heating chambers have a new value for nearly every read, which is the most work for it.
    Leaving fails if a simulator saw a rule of the bus broken.
    """
    described = [{"name": f"c{bus}-{address}", "bus": f"line{bus}", "address": address,
                  "unit": address if bus == 1 else None, "model": model,
                  "sim": {"still": not heating}, **keys}
                 for bus in range(1, buses + 1) for address in range(1, chambers + 1)]
    config = {"state_dir": "state", "http": {"listen": f"127.0.0.1:{free_port()}"}}
    with scratch() as folder, Plant(folder, free_port) as lab:
        lab.start(*described, config=config, until="configured", log_level="info")
        for simulator in lab.simulators.values() if heating else []:
            for address in range(1, chambers + 1):
                simulator.set(address, SETPOINT, 1900)
                simulator.set(address, EVENTS, 1)
        lab.mqtt.close()
        with Subscriber(lab, "availability") as heard:
            lab.gateway.start()
            wait_until(lambda: heard.count(b"online") >= len(described), "the chambers",
                       START_TIMEOUT)
        yield lab


class Subscriber:
    """Notes when each chamber's messages on one topic arrive."""

    def __init__(self, lab, leaf):
        self.arrivals = []  # of (time, chamber, payload)
        subscribed = []
        self._client = paho.Client()
        self._client.on_message = self._note
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.connect("127.0.0.1", lab.broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe(f"chamberd/+/+/{leaf}", qos=1)
        self._client.loop_start()
        wait_until(lambda: subscribed, "the subscription")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def count(self, payload):
        return sum(each[2] == payload for each in self.arrivals)

    def _note(self, _client, _data, message):
        if not message.retain:
            self.arrivals.append((time.monotonic(), message.topic.split("/")[2], message.payload))


def cpu_time(pid):
    """Of all its threads, in user and kernel mode."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


class Meter:
    """Measures a gateway from now until stop()."""

    def __init__(self, lab):
        self._lab = lab
        self._pid = lab.gateway.process.pid
        self._cpu = cpu_time(self._pid)
        self._since = time.monotonic()

    def stop(self):
        until = time.monotonic()
        self.cpu_share = (cpu_time(self._pid) - self._cpu) / (until - self._since)
        status = Path(f"/proc/{self._pid}/status").read_text()
        self.peak_mib = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
        self.lines = [Recording(simulator.exchanges(), self._since, until)
                      for simulator in self._lab.simulators.values()]
        self.line = self.lines[0]
        return self


def measured(lab, duration):
    meter = Meter(lab)
    time.sleep(duration)
    return meter.stop()


def forecasts(config_path):
    """The live refresh of each bus, by `chamberd --check`."""
    report = subprocess.run([program("chamberd"), "--config", config_path, "--check"],
                            check=True, capture_output=True, text=True).stdout
    return [float(each) for each in re.findall(r"refreshed about every ([\d.]+) s", report)]
