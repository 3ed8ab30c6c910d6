"""The sizing table: what `chamberd --check` predicts for each model and number of chambers."""

import json

from figures import markdown
from stage import forecasts, scratch

COUNTS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 31]
TWO_LOOPS = {"loops": ["temperature", "humidity"]}
MONITORS = {**TWO_LOOPS, "monitors": [f"probe{number}" for number in range(1, 9)]}
FITTINGS = {
    "`ezt-570i`": {"model": "ezt-570i", **TWO_LOOPS},
    "`ezt-570i`, 8 monitors": {"model": "ezt-570i", **MONITORS},
    "`ezt-570s`": {"model": "ezt-570s", **TWO_LOOPS},
    "`ezt-570s`, 8 monitors": {"model": "ezt-570s", **MONITORS},
    "`ezt-430i`": {"model": "ezt-430i",
                   "loops": [{"name": name, "decimals": 1} for name in TWO_LOOPS["loops"]]},
    "`ezt-430i-f4`, one loop": {"model": "ezt-430i-f4"},
    "`ezt-430i-f4`": {"model": "ezt-430i-f4", **TWO_LOOPS},
}


def refresh_by_count(keys):
    buses = [{"name": f"line{count}", "port": f"line{count}",
              "chambers": [{"name": f"c{count}-{address}", "address": address, "poll_ms": 500,
                            **keys} for address in range(1, count + 1)]} for count in COUNTS]
    with scratch() as folder:
        path = folder / "sizing.json"
        path.write_text(json.dumps({"name": "sizing", "buses": buses}))
        return forecasts(path)


def table():
    return markdown(["Chambers on the line", *map(str, COUNTS)],
                    [[name, *(f"{each:.1f}" for each in refresh_by_count(keys))]
                     for name, keys in FITTINGS.items()])
