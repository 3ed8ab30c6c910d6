"""systemd's end of the notification protocol, and a way to give its watchdog a reason."""

import contextlib
import ctypes
import os
import platform
import socket
import threading
import time
from pathlib import Path

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS_TOO = 0x40000000  # __WALL
EPOLL_WAIT = {"x86_64": (232, 281), "aarch64": (22,)}  # numbers of system calls


class NotifySocket:
    """Records in `heard` what a service says that is started with `environment`."""

    def __init__(self, folder, watchdog_ms=None):
        self.heard = []
        self.environment = {"NOTIFY_SOCKET": str(folder / "notify")}
        if watchdog_ms:
            self.environment["WATCHDOG_USEC"] = str(watchdog_ms * 1000)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.environment["NOTIFY_SOCKET"])
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """Afterwards `heard` has all that was sent."""
        self._socket.sendto(b"", self.environment["NOTIFY_SOCKET"])
        self._thread.join()
        self._socket.close()

    def feeds(self):
        return self.heard.count("WATCHDOG=1")

    def _listen(self):
        while message := self._socket.recv(4096):
            self.heard.append(message.decode())


def ptrace(request, thread):
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.ptrace(request, thread, None, None) != 0:
        raise OSError(ctypes.get_errno(), "cannot hold the thread as a debugger does")


@contextlib.contextmanager
def hung_thread(process, name):
    """Stops one thread of a child, as a debugger does, and leaves the others running."""
    thread = min(int(task.name) for task in Path(f"/proc/{process.pid}/task").iterdir()
                 if (task / "comm").read_text() == name + "\n")
    ptrace(PTRACE_SEIZE, thread)
    ptrace(PTRACE_INTERRUPT, thread)
    os.waitpid(thread, WAIT_FOR_THREADS_TOO)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread)


@contextlib.contextmanager
def hung_loop(process):
    """Stops the event loop while it waits for events, when it holds no lock of a library's."""
    waiting_in = Path(f"/proc/{process.pid}/syscall")
    while True:
        with hung_thread(process, "chamberd"):
            if int(waiting_in.read_text().split()[0]) in EPOLL_WAIT[platform.machine()]:
                yield
                return
        time.sleep(0.01)
