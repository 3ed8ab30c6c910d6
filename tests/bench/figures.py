"""A measured figure, and the table that shows it."""

from dataclasses import dataclass
from typing import Optional


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    beside: str = ""  # its limit or baseline
    met: Optional[bool] = None  # None where there is no target

    def cells(self):
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return [self.what, self.measured, self.beside, verdict]


def seconds(duration):
    return f"{duration:.2f} s" if duration < 10 else f"{duration:.1f} s"


def milliseconds(duration):
    return f"{1000 * duration:.2f} ms" if abs(duration) < 0.01 else f"{1000 * duration:.0f} ms"


def percentile(values, percent):
    return sorted(values)[(len(values) - 1) * percent // 100]


def markdown(header, rows):
    lines = ["| " + " | ".join(cells) + " |" for cells in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]).replace("  ", " ")
