"""A line with any number of simulators on it, whose replies a test can spoil or add to."""

import contextlib
import os
import select
import threading
import tty


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def read_frame(descriptor, timeout):
    data = b""
    while select.select([descriptor], [], [], timeout)[0]:
        data += os.read(descriptor, 4096)
        if not data or crc(data) == b"\0\0":
            break
    return data


class Junction:
    """Gives each request on the pty `port` to all `devices`.

    `answer` is called with their replies, and returns what the gateway gets: a list of bytes, with
    numbers for pauses in seconds.
    """

    def __init__(self, *devices, answer):
        self.answer = answer
        self._near, terminal = os.openpty()
        self.port = os.ttyname(terminal)
        self._devices = [os.open(device, os.O_RDWR | os.O_NOCTTY) for device in devices]
        self._descriptors = [self._near, terminal, *self._devices]
        for descriptor in self._descriptors[1:]:
            tty.setraw(descriptor)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        for descriptor in self._descriptors:
            os.close(descriptor)

    def _carry(self):
        with contextlib.suppress(OSError):  # a device has gone
            while not self._closing.is_set():
                if request := read_frame(self._near, 0.05):
                    self._exchange(request)

    def _exchange(self, request):
        for device in self._devices:
            os.write(device, request)
        for part in self.answer(*[read_frame(device, 2) for device in self._devices]):
            if isinstance(part, bytes):
                os.write(self._near, part)
            else:
                self._closing.wait(part)
