"""A running chambersim. Its options and commands are described in docs/simulator.md."""

import contextlib
import json
import signal
import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from .process import TIMEOUT, Process, program


@dataclass(frozen=True)
class Exchange:
    """One request. Its times can be compared with time.monotonic(), and its values are signed."""

    time: float
    reply_end: Optional[float]
    address: int
    function: int
    register: int
    count: int
    values: list
    outcome: str
    fault: Optional[str]


class CommandError(Exception):
    """The simulator has refused a command."""


def chamber(address=1, model="ezt-570i", **keys):
    """Return a --chamber argument: chamber(2, loops=["temperature", "product"], still=True)."""
    def spell(value):
        if isinstance(value, bool):
            return "on" if value else "off"
        return "+".join(map(str, value)) if isinstance(value, (list, tuple)) else value

    settings = [f"{key}={spell(value)}" for key, value in keys.items() if value not in ([], ())]
    return ",".join([f"{address}:{model}", *settings])


class Simulator:
    """One line of controllers, ready when the constructor returns.

    `chambers` are --chamber arguments, such as "1:ezt-570i,still". `tcp` is True for a free port,
    or a port number. `name` tells several simulators in one folder apart, and a new simulator
    with an old one's name has the same pty link. Other keywords become options: time_scale=60.
    `port` is what goes into the gateway's configuration.
    """

    def __init__(self, folder, chambers=("1:ezt-570i",), tcp=False, name="line", modbus_tcp=False,
                 **options):
        # A socket's path must be shorter than a test's folder may be.
        self._socket_folder = tempfile.TemporaryDirectory(prefix="chambersim-")
        self.control = str(Path(self._socket_folder.name) / "control")
        arguments = [program("chambersim"), "--log-exchanges", "--control", self.control]
        if modbus_tcp:
            arguments += ["--modbus-tcp", "127.0.0.1:0"]
        elif tcp:
            arguments += ["--tcp", f"127.0.0.1:{0 if tcp is True else tcp}"]
        else:
            arguments += ["--pty", Path(folder) / name]
        for spec in chambers:
            arguments += ["--chamber", spec]
        for option, value in options.items():
            arguments += ["--" + option.replace("_", "-"), *([] if value is True else [value])]
        self.process = Process(arguments, folder, f"chambersim-{name}")
        try:
            ready = self.process.wait_until(lambda: self._events("ready"), "it was ready")
        except BaseException:
            self.process.kill()
            self._socket_folder.cleanup()
            raise
        self.port = ready[0]["port"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """Stop it, and fail unless it ends cleanly. Its records can still be read."""
        try:
            self.process.stop()
        finally:
            self._socket_folder.cleanup()

    @contextlib.contextmanager
    def stalled(self):
        """Keep whatever needs the line waiting."""
        self.process.popen.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.popen.send_signal(signal.SIGCONT)

    def send(self, line):
        """Run a command, such as "1 fault drop function=6", and return its value or None."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT)
            connection.connect(self.control)
            connection.sendall(line.encode() + b"\n")
            with connection.makefile() as answers:
                status, _, value = answers.readline().strip().partition(" ")
        if status != "ok":
            raise CommandError(f"{line}: {value}")
        return json.loads(value) if value else None

    def get(self, address, register):
        """Return what a controller really holds in a register, as a signed number."""
        return self.send(f"{address} get {register}")

    def set(self, address, register, value):
        """Change a register as the panel would."""
        self.send(f"{address} set {register} {value}")

    def exchanges(self, address=None):
        """Return the exchanges that have ended, in the order of their requests."""
        found = [Exchange(**event) for event in self._events("exchange")
                 if address in (None, event["address"])]
        return sorted(found, key=lambda exchange: exchange.time)

    def writes(self, address=None):
        """Return every write on the wire, whatever became of it.

        Each is (register, value) for function 6, and (register, [values]) for function 16.
        """
        return [(each.register, each.values[0] if each.function == 6 else each.values)
                for each in self.exchanges(address) if each.function in (6, 16)]

    def violations(self):
        """Return the broken rules, as dictionaries of time, address, rule and detail."""
        return self._events("violation")

    def _events(self, kind):
        whole_lines = self.process.stdout().split("\n")[:-1]
        events = [json.loads(line) for line in whole_lines]
        return [event for event in events if event.pop("event") == kind]
