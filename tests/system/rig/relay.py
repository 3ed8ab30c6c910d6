"""The network between the gateway and a broker, which can fail, and which reads what it carries."""

import contextlib
import select
import socket
import threading
import time

CONNECT, PUBLISH, PUBACK = 1, 3, 4


def read_length(data, start):
    """MQTT's variable-length number, and where it ends. IndexError if it is incomplete."""
    length = 0
    for place in range(4):
        byte = data[start + place]
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return length, start + place + 1
    raise ValueError("not MQTT")


class Direction:
    """One half of a connection."""

    def __init__(self, sink):
        self.sink = sink
        self.unacknowledged = {}  # (topic, payload) by packet id
        self._buffer = b""

    def packets(self, data):
        """Gives each packet that is now whole, and its body."""
        self._buffer += data
        with contextlib.suppress(IndexError):
            while True:
                length, start = read_length(self._buffer, 1)
                if len(self._buffer) < start + length:
                    return
                packet, self._buffer = self._buffer[:start + length], self._buffer[start + length:]
                yield packet, packet[start:]


class Relay:
    """The gateway connects to `url`; the broker stays within reach of the test's own client.

    `mode` is "pass", "cut", "swallow" (nothing passes and nothing is closed), "hold" (all passes
    later) or "no_acks" (all passes but the broker's acknowledgements of messages).

    `delivered` has each (topic, payload) that the broker has acknowledged, and `commands` each that
    the gateway has. Unlike a subscriber, they miss nothing when the broker is killed.
    """

    def __init__(self, broker_port):
        self.mode = "pass"
        self.refuses_version_5 = False
        self.hangs_up_on = None  # bytes in a packet
        self.carrying = False
        self.swallowed = b""
        self.delivered = []
        self.commands = []
        self._broker_port = broker_port
        self._version = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self.mode = "cut"
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()

    def _serve(self):
        with contextlib.suppress(OSError):  # from accept(), once the listener is shut down
            while True:
                with self._listener.accept()[0] as gateway, contextlib.suppress(ConnectionError):
                    with socket.create_connection(("127.0.0.1", self._broker_port)) as broker:
                        self.carrying = True
                        self._carry(gateway, broker)
                self.carrying = False

    def _carry(self, gateway, broker):
        up, down = Direction(broker), Direction(gateway)
        ends = {gateway: (up, down, self.commands), broker: (down, up, self.delivered)}
        for end in ends:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while self.mode != "cut" and (broker in ends or self.mode == "swallow"):
            for end in select.select(list(ends), [], [], 0.05)[0]:
                if self.mode == "hold":
                    time.sleep(0.01)
                    break
                data = end.recv(65536)
                if not data and end is gateway:
                    return
                direction, opposite, acknowledged = ends[end] if data else ends.pop(end)
                for packet, body in direction.packets(data):
                    if self.hangs_up_on and self.hangs_up_on in packet:
                        return
                    is_ack = packet[0] >> 4 == PUBACK
                    if self.mode in ("cut", "swallow") or (
                            self.mode == "no_acks" and is_ack and end is broker):
                        self.swallowed += packet
                        continue
                    if is_ack and body[:2] in opposite.unacknowledged:
                        acknowledged.append(opposite.unacknowledged.pop(body[:2]))
                    self._read(direction, packet, body)
                    if self._version == 5 and self.refuses_version_5:
                        gateway.sendall(b"\x20\x02\x00\x01")
                        return
                    direction.sink.sendall(packet)

    def _read(self, direction, packet, body):
        if packet[0] >> 4 == CONNECT:
            self._version = body[6]
        elif packet[0] >> 4 == PUBLISH and packet[0] >> 1 & 3 == 1:
            topic_end = 2 + int.from_bytes(body[:2], "big")
            start = topic_end + 2
            if self._version == 5:
                start = sum(read_length(body, start))  # past the properties
            direction.unacknowledged[body[topic_end:topic_end + 2]] = (
                body[2:topic_end].decode(), body[start:])


@contextlib.contextmanager
def relayed_plants(plant):
    """Gives a function like `plant` that returns the plant and the Relay that its gateway uses."""
    with contextlib.ExitStack() as relays:
        def start(*chambers, until="online", **options):
            lab = plant(*chambers, until="configured", **options)
            relay = relays.enter_context(contextlib.closing(Relay(lab.broker.port)))
            lab.gateway.config["mqtt"]["url"] = relay.url
            if until == "online":
                lab.gateway.start()
                lab.wait_online("oven")
                lab.mqtt.latest("status", "online")
            return lab, relay

        yield start
