"""`./run demo`, driven by the very commands that it prints."""

import io
import json
import os
import re
import runpy
import signal
import subprocess
import urllib.request
from pathlib import Path

import pytest

from rig.process import ROOT, TIMEOUT, Process, program


@pytest.fixture
def demo(tmp_path):
    environment = {**os.environ, "CHAMBERD_BIN": str(Path(program("chamberd")).parent)}
    with Process([ROOT / "run", "demo"], tmp_path, env=environment) as process:
        process.wait_until(lambda: "no command yet" in process.stdout(), "it showed the chambers")
        yield process


def printed_commands(demo):
    return re.findall(r"^  (\S.*)$", demo.stdout(), re.M)


def wait_for(process, pattern):
    process.wait_until(lambda: re.search(pattern, process.stdout(), re.M), f"it showed {pattern}")


def shell(command):
    return subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE, text=True,
                          timeout=TIMEOUT).stdout


def test_printed_commands_do_what_they_say(demo, tmp_path):
    (status, watch, heat, switch_on, overheat, read, write, load, open_door,
     power_off) = printed_commands(demo)
    wait_for(demo, r"^bench +temperature \S+ -> 25\.0")
    assert re.search(r"^bench +online", shell(status), re.M)
    with urllib.request.urlopen(re.search(r"Status page: (.*)", demo.stdout())[1]) as page:
        assert page.headers.get_content_type() == "text/html"
    with Process(["sh", "-c", "exec " + watch], tmp_path, "watch") as watcher:
        wait_for(watcher, r'/freezer/state \{.*"temperature"')
        shell(heat)
        wait_for(watcher, r'/oven/result \{.*"ok": ?true')
    wait_for(demo, r"^oven +temperature \S+ -> 85\.0")
    shell(switch_on)
    wait_for(demo, r"^oven .*on: chamber")
    shell(overheat)
    wait_for(demo, r"^last +oven by mqtt: refused.*250")
    assert re.search(r"\[60\]:\s+850\b", shell(read))
    shell(write)
    wait_for(demo, r"^oven +temperature \S+ -> 60\.0")
    shell(load)
    wait_for(demo, r"^freezer .*COLD SOAK step 1/7")
    shell(open_door)
    wait_for(demo, r"^oven .*ALARM door_open")
    shell(power_off)
    wait_for(demo, r"^freezer +offline")
    shell(open_door.replace("alarm door_open on", "fault exception 2 register=57 count=all"))
    wait_for(demo, r"^oven +ALARM door_open \(last known\)  (alarms unknown|offline)")

    assert '"violation"' not in (folder_of(demo) / "chambersim.log").read_text()


def paths_in(tree):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from ((key, *path) for path in paths_in(value))
        elif key != "mode":
            yield (key,)


def test_the_board_survives_any_null_and_keeps_the_alarms():
    whole = {"mode": "ready", "loops": {"temperature": {"value": 23.0, "setpoint": 25.0}},
             "events": {"chamber": True}, "alarms": ["door_open"],
             "profile": {"state": "soak", "name": "COLD", "step": 1, "steps": 7}}
    make_board = runpy.run_path(str(ROOT / "config/demo/board.py"))["Board"]

    def line_after(topic, payload):
        output = io.StringIO()
        board = make_board(["oven"], output)
        board.hear("oven/state", json.dumps(whole))
        board.hear("oven/availability", b"online")
        board.hear(topic, payload)
        board.show()
        return output.getvalue().splitlines()[0]

    for *parents, key in paths_in(whole):
        state = branch = json.loads(json.dumps(whole))
        for parent in parents:
            branch = branch[parent]
        branch[key] = None
        line = line_after("oven/state", json.dumps(state))
        assert "ALARM door_open" in line and "None" not in line and "nothing" not in line
        assert ("(last known)  alarms unknown" in line) == (key == "alarms")
    assert line_after("oven/availability", b"offline").endswith("door_open (last known)  offline")
    assert "ALARM" not in line_after("oven/state", json.dumps({**whole, "alarms": []}))


def folder_of(demo):
    return Path(re.search(r"logs are in (.*)\.$", demo.stdout(), re.M)[1])


def children_of(process):
    listing = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
    return [Path("/proc", pid) for pid in listing.split()]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda how: how.name)
def test_stopping_leaves_nothing_behind(demo, how):
    traces = [*children_of(demo), folder_of(demo)]
    assert [trace.exists() for trace in traces] == [True] * 4
    demo.stop(how)
    assert [trace for trace in traces if trace.exists()] == []
