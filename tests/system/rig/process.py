"""Finding, running and stopping the programs under test."""

import os
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
TIMEOUT = 30  # Generous, because it is only ever waited out by a test that fails.
SANITIZER_MARKS = ("Sanitizer", "runtime error:")


def program(name):
    """Return the path of one of our binaries, from $CHAMBERD_BIN or build/test/bin."""
    path = Path(os.environ.get("CHAMBERD_BIN", ROOT / "build/test/bin")).resolve() / name
    assert path.exists(), f"{path} is not built; build it or set CHAMBERD_BIN"
    return str(path)


def wait_until(condition, what, timeout=TIMEOUT):
    """Return the first true result of `condition()`, or fail saying `what` was awaited."""
    deadline = time.monotonic() + timeout
    while True:
        expired = time.monotonic() > deadline
        if result := condition():
            return result
        assert not expired, f"waited {timeout} s for {what}"
        time.sleep(0.02)


class Process:
    """A child whose output goes to NAME.out and NAME.err in a folder.

    Further keyword arguments are those of subprocess.Popen.
    """

    def __init__(self, arguments, folder, name=None, **options):
        self.name = name or Path(arguments[0]).name
        self._stdout = Path(folder) / f"{self.name}.out"
        self._stderr = Path(folder) / f"{self.name}.err"
        self._killed = False
        options.setdefault("stdin", subprocess.DEVNULL)
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.popen = subprocess.Popen(
                [str(argument) for argument in arguments], stdout=stdout, stderr=stderr, **options)
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stdout(self):
        return self._stdout.read_text(errors="replace")

    def stderr(self):
        return self._stderr.read_text(errors="replace")

    def running(self):
        return self.popen.poll() is None

    def wait_until(self, condition, what, timeout=TIMEOUT):
        """Like the function of that name, but fail at once if the process ends first."""
        def check():
            running = self.running()
            result = condition()
            assert result or running, f"{self.name} ended before {what}:\n{self.stderr()}"
            return result
        return wait_until(check, what, timeout)

    def wait(self, timeout=TIMEOUT):
        """Return the exit status. Fail on a sanitizer's report, or if the process hangs."""
        try:
            status = self.popen.wait(timeout)
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"{self.name} did not end:\n{self.stderr()}") from None
        errors = self.stderr()
        assert not any(mark in errors for mark in SANITIZER_MARKS), f"{self.name}:\n{errors}"
        return status

    def stop(self, how=signal.SIGTERM):
        """Ask the process to end, and fail unless it ends cleanly or kill() has ended it."""
        self.popen.send_signal(how)
        status = self.wait()
        assert status == 0 or self._killed, f"{self.name} ended with {status}:\n{self.stderr()}"

    def kill(self):
        """End the process as a crash would."""
        self._killed = self._killed or self.running()
        self.popen.kill()
        self.popen.wait()
