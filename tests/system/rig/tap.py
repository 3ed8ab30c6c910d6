"""A serial line with a recorder on it."""

import contextlib
import os
import select
import threading
import tty


class Tap:
    """Joins the pty `port` to `device`, or without one to a second pty, `far_port`."""

    def __init__(self, device=None):
        self._descriptors = contextlib.ExitStack()
        self._near, self.port = self._open_pty()
        if device is None:
            self._far, self.far_port = self._open_pty()
        else:
            self._far = self._own(os.open(device, os.O_RDWR | os.O_NOCTTY))
            tty.setraw(self._far)
        self._exchanges = []
        self._closing = False
        self._replies_to_withhold = 0
        self._late_reply = None
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._descriptors.close()

    def exchanges(self):
        """The bytes as (request, reply). An unanswered request runs together with the next."""
        return list(self._exchanges)

    def withhold_replies(self, count):
        """The last of them comes once a further request is sent, which the device misses."""
        self._replies_to_withhold = count

    def _own(self, descriptor):
        self._descriptors.callback(os.close, descriptor)
        return descriptor

    def _open_pty(self):
        """The terminal stays open here too, so that its user may come and go."""
        master, terminal = map(self._own, os.openpty())
        tty.setraw(terminal)
        return master, os.ttyname(terminal)

    def _carry(self):
        other_end = {self._near: self._far, self._far: self._near}
        with contextlib.suppress(OSError):  # the device has gone
            while not self._closing:
                for end in select.select(list(other_end), [], [], 0.05)[0]:
                    data = os.read(end, 4096)
                    if not data:
                        return
                    self._record(data, is_request=end == self._near)
                    self._pass_on(data, other_end[end])

    def _pass_on(self, data, to):
        if to == self._far and self._replies_to_withhold > 0:
            self._replies_to_withhold -= 1
            self._late_reply = b""
            os.write(to, data)
        elif self._late_reply is None:
            os.write(to, data)
        elif to == self._near:
            self._late_reply += data
        else:
            os.write(self._near, self._late_reply)
            self._late_reply = None

    def _record(self, data, is_request):
        if not self._exchanges or (is_request and self._exchanges[-1][1]):
            self._exchanges.append((b"", b""))
        request, reply = self._exchanges[-1]
        self._exchanges[-1] = (request + data, reply) if is_request else (request, reply + data)
