"""A serial device server that can be made to misbehave."""

import contextlib
import os
import select
import socket
import threading
import tty


class DeviceServer:
    """Serves `device` in raw mode to one client at a time. `port` goes into the configuration."""

    def __init__(self, device):
        self.connections = 0
        self.hangs_up = False  # at once, as one does that has another client
        self._stalled_connection = None
        self._device = os.open(device, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self._device)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hangs_up = True
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()
        os.close(self._device)

    def stall(self):
        """The present connection stays open and passes no request on. The next one works."""
        self._stalled_connection = self.connections

    def _serve(self):
        with contextlib.suppress(OSError):  # from accept(), once the listener is shut down
            while True:
                with self._listener.accept()[0] as client, contextlib.suppress(ConnectionError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.connections += 1
                    self._carry(client)

    def _carry(self, client):
        while not self.hangs_up:
            ready = select.select([client, self._device], [], [], 0.05)[0]
            if self._device in ready:
                client.sendall(os.read(self._device, 4096))
            if client in ready:
                request = client.recv(4096)
                if not request:
                    return
                if self._stalled_connection != self.connections:
                    os.write(self._device, request)
