"""What the simulator saw on an EZT-570 line, and what the manuals say that such a line can do."""

import statistics
from dataclasses import dataclass

CHARACTER = 11 / 9600
TURNAROUND = 0.010
PAUSE_570I = 0.203

BUSY_FLAG = 180
SETPOINT = 60
LIVE_WINDOW = range(55, 75)  # the alarm words and two loops

# The first and last register of each run in a class, and its longest period with eight chambers.
SLOW_CLASSES = {
    "status": ([21, 53], 10),
    "mode": ([0, 4], 30),
    "settings": ([5, 6, 63, 83, BUSY_FLAG], 120),
}


def read_time(registers):
    return (8 + 5 + 2 * registers) * CHARACTER + TURNAROUND


def block_time(registers):
    return (9 + 2 * registers + 8) * CHARACTER + TURNAROUND


def limit_570i(chambers):
    """The shortest possible live refresh: one read a chamber, and nothing else."""
    return chambers * (read_time(len(LIVE_WINDOW)) + PAUSE_570I)


@dataclass(frozen=True)
class Refresh:
    mean: float
    worst: float


class Recording:
    """The exchanges of a line, judged between two instants."""

    def __init__(self, exchanges, since, until):
        self._all = [each for each in exchanges if each.time <= until]
        self._since = since
        self._until = until
        self.exchanges = [each for each in self._all if each.time >= since]

    def refresh(self, addresses, registers):
        """That of the register which fares worst. The worst counts a wait that has not ended."""
        each = [self._refresh(addresses, register) for register in registers]
        return Refresh(max(one.mean for one in each), max(one.worst for one in each))

    def live_refresh(self, addresses):
        return self.refresh(addresses, [LIVE_WINDOW[0], LIVE_WINDOW[-1]])

    def idle_times(self, pause):
        """From the end of the pause after each reply to the next request."""
        return [after.time - before.reply_end - pause
                for before, after in zip(self.exchanges, self.exchanges[1:]) if before.reply_end]

    def _refresh(self, addresses, register):
        intervals, waits = [], []
        for address in addresses:
            reads = [each.reply_end for each in self._all
                     if (each.address, each.function, each.outcome) == (address, 3, "done")
                     and each.reply_end and 0 <= register - each.register < each.count]
            intervals += [end - start for start, end in zip(reads, reads[1:]) if end > self._since]
            waits.append(self._until - reads[-1])
        return Refresh(statistics.mean(intervals or waits), max(intervals + waits))
