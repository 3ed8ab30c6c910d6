"""A client of the gateway's HTTP front end, and a fixture that starts a plant with one."""

import contextlib
import http.client
import json
import socket
from dataclasses import dataclass

import pytest

from .gateway import ONLINE_TIMEOUT
from .process import TIMEOUT, wait_until

# One of each, on lines of their own so that none waits for another. The 430i's decimals differ.
EVERY_MODEL = [
    {"name": "a570i", "model": "ezt-570i", "bus": "line1", "monitors": ["probe"],
     "customer_events": 2, "options": ["defrost", "product_control", "condensation"]},
    {"name": "a570s", "model": "ezt-570s", "bus": "line2"},
    {"name": "a430i", "model": "ezt-430i", "bus": "line3",
     "loops": [{"name": "temperature", "decimals": 2}, {"name": "humidity", "decimals": 0}],
     "program_codes": {"hold": 1111, "stop": 2222}, "sim": {"decimals": [2, 0]}},
    {"name": "f4", "model": "ezt-430i-f4", "bus": "line4",
     "sim": {"decimals": [2, 0]}},
]


@dataclass(frozen=True)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        assert self.headers["Content-Type"] == "application/json"
        return json.loads(self.text)


class Web:
    def __init__(self, port, host="127.0.0.1"):
        self.host = host
        self.port = port
        self.url = f"http://{host}:{port}/"

    def connection(self, **options):
        """To be used in a `with`. It stays open between requests."""
        return contextlib.closing(
            http.client.HTTPConnection(self.host, self.port, timeout=TIMEOUT, **options))

    def socket(self):
        return socket.create_connection((self.host, self.port), TIMEOUT)

    def get(self, path, method="GET", **options):
        with self.connection() as connection:
            return ask(connection, path, method, **options)

    def status(self):
        return self.get("/api/status").json

    def wait_for(self, name, wanted, timeout=TIMEOUT):
        """Waits until that chamber's part of /api/status is as wanted, and gives it."""
        def found():
            chamber = next(each for each in self.status()["chambers"] if each["name"] == name)
            return wanted(chamber) and chamber
        return wait_until(found, f"{name} to be as wanted in /api/status", timeout)


def ask(connection, path, method="GET", **options):
    connection.request(method, path, **options)
    response = connection.getresponse()
    return Reply(response.status, response.headers, response.read().decode())


@pytest.fixture
def web_plant(plant, free_port):
    """Like `plant`, with `http` for that section's keys. Its Web is the plant's `web`.

    It has a broker only if `mqtt` is given, and Modbus-TCP only if `modbus_tcp` is.
    """
    def start(*chambers, http=(), mqtt=None, modbus_tcp=None, config=(), until="online",
              **options):
        web = Web(free_port())
        section = {"listen": f"{web.host}:{web.port}", **dict(http)}
        lab = plant(*chambers, mqtt=mqtt, modbus_tcp=modbus_tcp,
                    config={"http": section, **dict(config)},
                    until="serving" if until == "online" else until, **options)
        lab.web = web
        if until == "online":
            for bus in lab.gateway.config["buses"]:
                for chamber in bus["chambers"] if bus["name"] in lab.simulators else []:
                    web.wait_for(chamber["name"], lambda shown: shown["online"], ONLINE_TIMEOUT)
        return lab

    return start
