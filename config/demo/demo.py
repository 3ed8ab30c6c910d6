"""Runs a broker, three simulated chambers and the gateway on loopback, until it is interrupted.

Usage: demo.py FOLDER_OF_PROGRAMS. `./run demo` builds them and calls this.
"""

import contextlib
import json
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import paho.mqtt.client as paho

from board import Board

HOST = "127.0.0.1"
PREFIX = "chamberd/demo"
TIME_SCALE = "10"
SIMULATED = ["1:ezt-570i,loops=temperature+humidity", "2:ezt-570s,loops=temperature",
             "3:ezt-430i,loops=temperature,decimals=2"]
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
PATIENCE_S = 60

GUIDE = """
An oven (EZT-570i), a freezer (EZT-570S) and a bench-top chamber (EZT-430i) share one simulated
line, at {scale} times the real speed. The configuration and the logs are in {folder}.

Status page: http://{host}:{http}/

Try these in another terminal. Ctrl-C here stops everything.

Show the chambers:
  {control} status --config {config}
Watch the states and the results of commands:
  mosquitto_sub {broker} -v -t '{prefix}/+/state' -t '{prefix}/+/result'
Set the oven to 85 degrees, and switch it on:
  mosquitto_pub {broker} -t {prefix}/oven/set/loops/temperature/setpoint -m 85
  mosquitto_pub {broker} -t {prefix}/oven/set/events/chamber -m true
Ask for more than it is allowed:
  mosquitto_pub {broker} -t {prefix}/oven/set/loops/temperature/setpoint -m 250
Read its set point and temperature over Modbus-TCP, in tenths, and write 60.0:
  mbpoll {modbus} -a 1 -0 -r 60 -c 2 -1 {host}
  mbpoll {modbus} -a 1 -0 -r 60 -o 10 {host} 600
Load a stored profile into the freezer, and start it:
  mosquitto_pub {broker} -t {prefix}/freezer/cmd/profile/load -m '{load}'
Open the oven's door, and switch the freezer's controller off ('2 on' brings it back):
  {simulator} --send '1 alarm door_open on'
  {simulator} --send '2 off'
"""


class Interrupted(Exception):
    """A signal asks us to stop."""


class Demo(contextlib.ExitStack):
    """Leaving it stops what it has started, last first, and removes its folder."""

    def __init__(self, programs, signals):
        super().__init__()
        self._programs = programs
        self._signals = signals
        self._children = {}
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="chamberd-")))
        self._simulator = [str(programs / "chambersim"), "--control", str(self._folder / "control")]
        self._broker_port = self._reserve_port()
        self._modbus_port = self._reserve_port()
        self._http_port = self._reserve_port()
        self._config = self._folder / "chamberd.json"

    def run(self):
        self._start_broker()
        self._start_simulator()
        self._start_gateway()
        board = Board(["oven", "freezer", "bench"], sys.stdout)
        client = self._subscribe(board)
        self._wait_until(board.all_online, lambda: client.loop(0.1))
        print(self._guide(), flush=True)
        while True:
            client.loop(0.2)
            board.show()
            self._check()

    def _reserve_port(self):
        """While we hold it without listening, a server that we name it to can still take it."""
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        return holder.getsockname()[1]

    def _start_broker(self):
        path = self._folder / "mosquitto.conf"
        path.write_text(f"listener {self._broker_port} {HOST}\nallow_anonymous true\n")
        self._start([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", path], " running")

    def _start_simulator(self):
        chambers = [word for spec in SIMULATED for word in ("--chamber", spec)]
        self._start([*self._simulator, "--pty", self._folder / "line1", "--time-scale", TIME_SCALE,
                     *chambers], '"ready"')

    def _start_gateway(self):
        config = json.loads(Path(__file__).with_name("chamberd.json").read_bytes())
        config["mqtt"]["url"] = f"mqtt://{HOST}:{self._broker_port}"
        config["modbus_tcp"]["listen"] = f"{HOST}:{self._modbus_port}"
        config["http"]["listen"] = f"{HOST}:{self._http_port}"
        config["profile_dir"] = str(Path(__file__).parent.resolve() / config["profile_dir"])
        self._config.write_text(json.dumps(config, indent=2))
        self._start([self._programs / "chamberd", "--config", self._config], "gateway started")

    def _start(self, command, ready_text):
        log = self._folder / f"{Path(command[0]).name}.log"
        with log.open("wb") as output:
            # In a session of its own it misses the terminal's Ctrl-C, and is stopped in its turn.
            child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output,
                                     stderr=output, start_new_session=True)
        self.callback(stop, child)
        self._children[log] = child
        self._wait_until(lambda: ready_text in read(log), lambda: time.sleep(0.05))

    def _subscribe(self, board):
        client = paho.Client()
        client.on_message = lambda _client, _data, heard: board.hear(heard.topic, heard.payload)
        client.connect(HOST, self._broker_port)
        client.subscribe(f"{PREFIX}/+/+")
        return client

    def _wait_until(self, condition, pass_time):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                sys.exit("The demo did not come up.\n" + "".join(map(read, self._children)))
            pass_time()
            self._check()

    def _check(self):
        for log, child in self._children.items():
            if child.poll() is not None:
                sys.exit(f"{log.stem} ended with status {child.returncode}:\n{read(log)}")
        if self._signals:
            raise Interrupted

    def _guide(self):
        return GUIDE.format(scale=TIME_SCALE, folder=self._folder, prefix=PREFIX, host=HOST,
                            http=self._http_port, config=shlex.quote(str(self._config)),
                            control=shlex.quote(str(self._programs / "chamberctl")),
                            load=json.dumps({"stored": "cold-soak", "start": True}),
                            broker=f"-h {HOST} -p {self._broker_port}",
                            modbus=f"-p {self._modbus_port}", simulator=shlex.join(self._simulator))


def read(log):
    return log.read_text(errors="replace")


def stop(child):
    child.terminate()
    try:
        child.wait(10)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def main():
    # Signals are only noted, so that none can cut a start or the cleaning up short.
    signals = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda caught, _frame: signals.append(caught))
    print("Starting Mosquitto, chambersim and chamberd ...", flush=True)
    with contextlib.suppress(Interrupted), Demo(Path(sys.argv[1]).resolve(), signals) as demo:
        demo.run()


if __name__ == "__main__":
    main()
