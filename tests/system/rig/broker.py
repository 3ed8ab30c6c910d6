"""A real Mosquitto on loopback, and a client that records what it hears."""

import dataclasses
import json
import os
import pwd
import queue
import shutil
import signal
import socket
import threading
import uuid

import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from .process import TIMEOUT, Process


class Broker:
    """Keeps nothing across a restart, unless `settings` (lines of mosquitto.conf) say so."""

    def __init__(self, folder, port, settings=()):
        self.port = port
        self.url = f"mqtt://127.0.0.1:{port}"
        self.settings = list(settings)
        self._folder = folder
        self._process = None

    def start(self):
        path = self._folder / "mosquitto.conf"
        path.write_text("\n".join([
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
            "set_tcp_nodelay true",
            f"user {pwd.getpwuid(os.getuid()).pw_name}",  # or root could not read its own files
            *self.settings,
            "",
        ]))
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self._process = Process([mosquitto, "-c", path], self._folder)
        self._process.wait_until(lambda: " running" in self.log(), "it ran")

    def stop(self):
        if self._process:
            self._process.stop()

    def kill(self):
        self._process.kill()

    def restart(self):
        self.stop()
        self.start()

    def reload(self):
        """Has it read its access rules again."""
        reloads = self.log().count("Reloading config")
        self._process.popen.send_signal(signal.SIGHUP)
        self._process.wait_until(lambda: self.log().count("Reloading config") > reloads, "a reload")

    def log(self):
        return self._process.stderr()


@dataclasses.dataclass(frozen=True)
class Message:
    topic: str  # without the client's prefix
    payload: bytes
    retained: bool  # it was replayed to a new subscription
    qos: int
    properties: Properties  # None on 3.1.1

    @property
    def text(self):
        return self.payload.decode()

    @property
    def value(self):
        """The payload as JSON, or as text if it is not."""
        try:
            return json.loads(self.payload)
        except ValueError:
            return self.text


def encoded(payload):
    return payload if isinstance(payload, (bytes, str)) else json.dumps(payload)


def satisfies(message, wanted):
    """`wanted` is a test of the message's value, the value itself, or None for any."""
    if callable(wanted):
        return wanted(message.value)
    return wanted is None or message.value == wanted


class Client:
    """Hears all of a broker's topics, and names them without `prefix` where they have it.

    It does not reconnect by itself: call connect() again after restarting the broker.
    """

    def __init__(self, port, prefix, version="5", credentials=None, ca_file=None):
        self._port = port
        self._prefix = "" if prefix is None else prefix + "/"
        self._protocol = {"5": paho.MQTTv5, "3.1.1": paho.MQTTv311}[version]
        self._credentials = credentials
        self._ca_file = ca_file
        self._paho = None
        self._qos = 1
        self._heard = []
        self._news = threading.Condition()

    def connect(self):
        """Returns once it is subscribed and has the retained messages."""
        self.close()
        answers = queue.SimpleQueue()
        self._paho = paho.Client(protocol=self._protocol, reconnect_on_failure=False)

        def on_connect(_client, _data, _flags, code, properties=None):
            self._qos = getattr(properties, "MaximumQoS", 1)
            answers.put(code)

        self._paho.on_connect = on_connect
        self._paho.on_subscribe = self._paho.on_unsubscribe = lambda *_: answers.put(None)
        self._paho.on_message = self._record
        if self._credentials:
            self._paho.username_pw_set(*self._credentials)
        if self._ca_file:
            self._paho.tls_set(str(self._ca_file))
        self._paho.connect("127.0.0.1", self._port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.loop_start()
        assert answers.get(timeout=TIMEOUT) == 0, "the broker refused the test's client"
        self._paho.subscribe("#", qos=1)
        answers.get(timeout=TIMEOUT)
        self._paho.unsubscribe("nothing")  # answered after the retained messages
        answers.get(timeout=TIMEOUT)

    def close(self):
        if self._paho:
            self._paho.disconnect()
            self._paho.loop_stop()
            self._paho = None

    def mark(self):
        """The present place in the record, for `since`."""
        return len(self._heard)

    def messages(self, topic="#", since=0):
        """All that was heard on a topic, which may have wildcards, oldest first."""
        return [m for m in self._heard[since:] if paho.topic_matches_sub(topic, m.topic)]

    def values(self, topic, since=0):
        return [message.value for message in self.messages(topic, since)]

    def latest(self, topic, wanted=None, timeout=TIMEOUT):
        """Waits until the newest message on the topic is as wanted, and gives its value."""
        return self._wait(topic, wanted, lambda: self.messages(topic)[-1:], timeout).value

    def next(self, topic, wanted=None, since=None, timeout=TIMEOUT):
        """The value of the first such message after the mark `since`, or from now on."""
        return self.next_message(topic, wanted, since, timeout).value

    def next_message(self, topic, wanted=None, since=None, timeout=TIMEOUT):
        since = self.mark() if since is None else since
        return self._wait(topic, wanted, lambda: self.messages(topic, since), timeout)

    def hear_out_stop(self):
        """Waits for the last message of a gateway that stops: its second `offline` in a row."""
        with self._news:
            assert self._news.wait_for(lambda: self.values("status")[-2:] == ["offline"] * 2,
                                       TIMEOUT), f"the status was {self.values('status')}"

    def publish(self, topic, payload, retain=False, **properties):
        """Returns when the broker has it. `properties` are MQTT 5's, such as ResponseTopic."""
        packet = Properties(PacketTypes.PUBLISH) if properties else None
        for name, value in properties.items():
            setattr(packet, name, value)
        sent = self._paho.publish(self._prefix + topic, encoded(payload), self._qos, retain, packet)
        sent.wait_for_publish(TIMEOUT)
        assert sent.is_published(), f"the broker did not take the message to {topic}"

    def command(self, topic, payload, **options):
        """Publishes to a topic such as "oven/set" and gives the command's result.

        A dict is given an id, unless it has one, by which its result is known. Any other payload
        gets the chamber's next result from MQTT.
        """
        if isinstance(payload, dict):
            payload = {"id": uuid.uuid4().hex, **payload}

        def is_its_result(result):
            if isinstance(payload, dict):
                return result["id"] == payload["id"]
            return result["source"] == "mqtt"

        since = self.mark()
        self.publish(topic, payload, **options)
        return self.next(topic.split("/")[0] + "/result", is_its_result, since)

    def _record(self, _client, _data, heard):
        message = Message(heard.topic.removeprefix(self._prefix), heard.payload,
                          bool(heard.retain), heard.qos, getattr(heard, "properties", None))
        with self._news:
            self._heard.append(message)
            self._news.notify_all()

    def _wait(self, topic, wanted, candidates, timeout):
        def match():
            return next((m for m in candidates() if satisfies(m, wanted)), None)

        with self._news:
            message = self._news.wait_for(match, timeout)
        assert message, f"no such message on {topic}; the last were {self.values(topic)[-3:]}"
        return message
