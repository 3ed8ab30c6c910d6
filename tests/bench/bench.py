"""Measures the real programs on a simulated wire, and prints the tables of docs/performance.md.

The exit status is 1 if a target was missed.
"""

import argparse
import os
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import commands
import footprint
import polling
import scada
import sizing
from figures import markdown

# Each row is a function whose docstring describes its plant.
THROUGHOUT = [polling.full_line]  # takes nine minutes, and a few ms of noise do not matter to it
TOGETHER = [polling.eight, polling.two_off, polling.fast, commands.setpoint, commands.at_rest,
            commands.profile]
ALONE = [scada.modbus, footprint.plant, footprint.fast_plant]
ROWS = {row.__name__.replace("_", "-"): row
        for row in [TOGETHER[0], *THROUGHOUT, *TOGETHER[1:], *ALONE]}


def parse_names():
    rows = [f"  {name:12}{row.__doc__.replace('`', '')}" for name, row in ROWS.items()]
    parser = argparse.ArgumentParser(
        prog="./run bench", description=__doc__, formatter_class=argparse.RawTextHelpFormatter,
        epilog="\n".join(["rows:", *rows, f"  {'sizing':12}The sizing table"]))
    parser.add_argument("names", nargs="*", metavar="ROW", help="all of them if none is named")
    known = [*ROWS, "sizing"]
    names = parser.parse_args().names or known
    for name in set(names) - set(known):
        parser.error(f"there is no row {name}; there are {', '.join(known)}")
    return names


def measure(rows):
    """Each row has a process, so that none waits for another's interpreter."""
    futures = {}
    with ProcessPoolExecutor(len(THROUGHOUT + TOGETHER)) as pool:
        def start(group):
            chosen = [row for row in group if row in rows]
            for row in chosen:
                print(f"==> {row.__doc__}", file=sys.stderr)
                futures[row] = pool.submit(row)
            return [futures[row] for row in chosen]

        start(THROUGHOUT)
        for group in [TOGETHER, *([row] for row in ALONE)]:
            for future in start(group):
                future.result()
    return {row: futures[row].result() for row in rows}


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
            f"load average {os.getloadavg()[0]:.1f} at the start")


def main():
    names = parse_names()
    heading = f"Measured on {machine()}."
    results = measure([row for name, row in ROWS.items() if name in names])
    cells = [[f"`{name}`: {row.__doc__}" if number == 0 else "", *figure.cells()]
             for name, row in ROWS.items() for number, figure in enumerate(results.get(row, []))]
    if cells:
        print(heading, markdown(["Row", "Figure", "Measured", "Target", "Verdict"], cells),
              sep="\n\n", end="\n\n")
    if "sizing" in names:
        print(sizing.table())
    return int(any(figure.met is False for figures in results.values() for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
