"""Checks that the C sources include each other only in the direction of docs/architecture.md.

Usage: check_includes.py [ROOT]. It prints a line for each violation, and exits with 1 if any.
"""

import collections
import graphlib
import re
import sys
from pathlib import Path
from typing import Iterator, NamedTuple, Optional

SETTINGS = "gateway/**_config.h"  # plain structs, each filled in by gateway/config/
CHAMBER = "gateway/chamber/*.h"  # its public headers; its subfolders are private
COMMON = ("gateway/base/**", "drivers/*.h")
FRONT_END = (*COMMON, SETTINGS, CHAMBER, "gateway/plant/*.h", "gateway/json/**",
             "gateway/bus/health.h")

# What a folder may include besides itself, from the lowest layer to the highest. A file follows the
# row of the deepest folder that holds it. In a pattern, * stops at a slash and ** does not.
MAY_INCLUDE: dict[str, tuple[str, ...]] = {
    "drivers/simulator": (),
    "drivers": (),
    "drivers/ezt430": ("drivers/*.h",),
    "drivers/ezt570": ("drivers/*.h",),
    "drivers/f4": ("drivers/*.h",),
    "gateway/base": (),
    "gateway/bus/transport": ("gateway/base/**",),
    "gateway/bus/schedule": ("gateway/base/**", "gateway/bus/transport/**"),
    "gateway/bus": ("gateway/base/**", "gateway/bus/**"),
    "gateway/chamber": (*COMMON, "gateway/bus/**"),
    "gateway/config": (*COMMON, SETTINGS),
    "gateway/profile": (*COMMON, "gateway/config/**"),
    "gateway/plant": (*COMMON, CHAMBER, "gateway/bus/**", "gateway/config/**",
                      "gateway/profile/**"),
    "gateway/json": (*COMMON, SETTINGS, CHAMBER, "gateway/plant/*.h", "gateway/profile/**"),
    "gateway/mqtt_client": (*COMMON, SETTINGS, "gateway/json/**"),
    "gateway/frontends/http": FRONT_END,
    "gateway/frontends/modbus": FRONT_END,
    "gateway/frontends/mqtt": (*FRONT_END, "gateway/mqtt_client/**"),
    "gateway/daemon": (*COMMON, "gateway/config/**", "gateway/plant/*.h",
                       "gateway/frontends/*/*.h"),
    # chamberctl scans a line by itself, and exports the Modbus-TCP front end's register map.
    "gateway/cli": (*COMMON, SETTINGS, "gateway/bus/transport/**", "gateway/config/**",
                    "gateway/profile/**", "gateway/json/**", "gateway/mqtt_client/**",
                    "gateway/frontends/modbus/*registers.h"),
}

INCLUDE = re.compile(r'\s*#\s*include\s*(?:"([^"]+)"|<((?:gateway|drivers)/[^>]+)>)')


class Include(NamedTuple):
    source: str
    line: int
    header: str


def read_includes(root: Path, source: str) -> Iterator[Include]:
    for number, line in enumerate((root / source).read_text("utf-8").splitlines(), 1):
        if match := INCLUDE.match(line):
            yield Include(source, number, match[1] or match[2])


def folder_of(path: str) -> Optional[str]:
    """The folder whose row in the table applies to a file."""
    holders = [folder for folder in MAY_INCLUDE if path.startswith(folder + "/")]
    return max(holders, key=len) if holders else None


def matches(path: str, pattern: str) -> bool:
    expression = re.escape(pattern).replace(r"\*\*", ".*").replace(r"\*", "[^/]*")
    return re.fullmatch(expression, path) is not None


def misplaced_files(sources: list[str]) -> Iterator[str]:
    for source in sources:
        if folder_of(source) is None:
            yield (f"{source}: is in no folder that has a layer; move it into one, or give its "
                   f"folder a row in {Path(__file__).name}")


def wrong_includes(includes: list[Include], sources: set[str]) -> Iterator[str]:
    for source, line, header in includes:
        folder = folder_of(source)
        if header not in sources:
            yield (f"{source}:{line}: {header} is not a file of gateway/ or drivers/; give its "
                   "path from the root of the repository")
        elif folder is not None and folder_of(header) != folder and not any(
                matches(header, pattern) for pattern in MAY_INCLUDE[folder]):
            allowed = ", ".join(["its own files", *MAY_INCLUDE[folder]])
            yield f"{source}:{line}: {folder}/ may not include {header}; it may include {allowed}"


def circles(includes: list[Include]) -> Iterator[str]:
    """A module is x.c together with x.h. Each circle is cut once reported, to find the next."""
    uses: dict[str, dict[str, Include]] = collections.defaultdict(dict)
    for include in includes:
        user, used = (path.rpartition(".")[0] for path in (include.source, include.header))
        if user != used:
            uses[user].setdefault(used, include)
    while True:
        try:
            graphlib.TopologicalSorter(uses).prepare()
            return
        except graphlib.CycleError as error:
            modules = error.args[1][::-1]  # each includes the next; the last is the first again
        steps = [uses[user].pop(used) for user, used in zip(modules, modules[1:])]
        yield "modules include each other in a circle:" + "".join(
            f"\n  {source}:{line}: includes {header}" for source, line, header in steps)


def violations(root: Path) -> list[str]:
    sources = sorted(path.relative_to(root).as_posix() for top in ("drivers", "gateway")
                     for path in (root / top).rglob("*.[ch]"))
    if not sources:
        return [f"{root}: has no C sources in drivers/ or gateway/"]
    includes = [include for source in sources for include in read_includes(root, source)]
    return [*misplaced_files(sources), *wrong_includes(includes, set(sources)), *circles(includes)]


def main() -> int:
    found = violations(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
    for violation in found:
        print(violation, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
