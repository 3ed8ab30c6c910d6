"""The examples of docs/chamberctl.md and docs/scada.md, run as they are printed."""

import os
import re
import subprocess
from pathlib import Path

from rig.chamberctl import TIMEOUT, chamberctl, environment, output
from rig.process import ROOT, program
from rig.profiles import KEEPS_STATE
from rig.simulator import Simulator


def examples(page, language="sh"):
    return re.findall(f"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(),
                      re.MULTILINE | re.DOTALL)


def run_script(script, folder, places):
    """`places` has this test's own port or device for each that the page names."""
    for printed, own in places.items():
        script = script.replace(printed, str(own))
    assert not re.search(r"/dev/tty|:1883\b|\b1502\b", script)
    path = f"{Path(program('chamberctl')).parent}:{os.environ['PATH']}"
    run = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], cwd=folder, text=True,
                         env=environment(PATH=path), capture_output=True, timeout=2 * TIMEOUT)
    assert run.returncode == 0, run.stdout + run.stderr
    return run


def test_the_scan_example(tmp_path):
    with Simulator(tmp_path, ["1:ezt-570i,still"]) as line:
        run = run_script(examples("chamberctl.md")[0], tmp_path, {"/dev/ttyUSB0": line.port})
    assert "scanned.json is valid" in run.stdout
    findings = next(text for text in examples("chamberctl.md", "[a-z]*") if "Address 1" in text)
    # A pty has no parity, so the setting is whichever the simulator first answers in time.
    assert findings.partition(":")[2].removesuffix("  ...\n") in run.stderr


def test_the_examples_that_go_through_the_broker(plant):
    lab = plant(config=KEEPS_STATE)
    (lab.folder / "config").symlink_to(ROOT / "config")
    run_script("".join(examples("chamberctl.md")[1:]), lab.folder,
               {"mqtt://127.0.0.1:1883": lab.broker.url})
    assert [write for write in lab.simulator.writes() if write[0] < 200] == [
        (60, -400), (60, 250), (22, 1), (37, 2), (24, 4), (24, 2), (24, 1), (54, 1), (21, 1)]


def test_the_scada_examples(plant):
    lab = plant()
    run = run_script("".join(examples("scada.md")), lab.folder, {"1502": lab.modbus_port})
    assert re.search(r"\[9000\]:\s+1\n", run.stdout) and re.search(r"\[61\]:\s+250\n", run.stdout)
    assert lab.simulator.writes() == [(60, 850)]
    [excerpt] = examples("scada.md", "csv")
    exported = (lab.folder / "oven.csv").read_text().splitlines()
    assert [line for line in exported if line in excerpt.splitlines()] == excerpt.splitlines()


def test_every_command_has_its_help_and_its_place_in_the_manual():
    listing = output(chamberctl("--help")).split("Commands:\n")[1].split("\n\n")[0]
    manual = "".join((ROOT / "docs" / page).read_text()
                     for page in ("chamberctl.md", "scada.md", "profiles.md"))
    commands = [line.strip().split("  ")[0] for line in listing.splitlines()]
    assert {"scan", "profile load"} < set(commands)
    for command in commands:
        text = output(chamberctl(*command.split(), "--help"))
        assert text.startswith(f"Usage: chamberctl {command} ") and "\nExit status:\n" in text
        assert max(map(len, text.splitlines())) <= 80
        for word in [command.split()[-1], *re.findall(r"^  (--[a-z0-9-]+)", text, re.MULTILINE)]:
            assert word in manual, f"{command}: {word} is not in the manual"
