"""The shell examples of the manual, run as they are printed."""

import json
import re
import shlex

from rig.chamberctl import chamberctl, output
from rig.manual import examples, moved, run_script
from rig.process import ROOT, Process, program
from rig.profiles import KEEPS_STATE
from rig.simulator import Simulator


def test_the_scan_example(tmp_path):
    with Simulator(tmp_path, ["1:ezt-570i,still"]) as line:
        run = run_script(examples("docs/chamberctl.md")[0], tmp_path,
                         {"/dev/ttyUSB0": line.port})
    assert "scanned.json is valid" in run.stdout
    findings = next(text for text in examples("docs/chamberctl.md", "[a-z]*")
                    if "Address 1" in text)
    # A pty has no parity, so the setting is whichever the simulator first answers in time.
    assert findings.partition(":")[2].removesuffix("  ...\n") in run.stderr


def test_the_examples_that_go_through_the_broker(plant):
    lab = plant(config=KEEPS_STATE)
    (lab.folder / "config").symlink_to(ROOT / "config")
    run_script("".join(examples("docs/chamberctl.md")[1:]), lab.folder,
               {"mqtt://127.0.0.1:1883": lab.broker.url})
    assert [write for write in lab.simulator.writes() if write[0] < 200] == [
        (60, -400), (60, 250), (22, 1), (37, 2), (24, 4), (24, 2), (24, 1), (54, 1), (21, 1)]


def test_the_scada_examples(plant):
    lab = plant()
    run = run_script("".join(examples("docs/scada.md")), lab.folder, {"1502": lab.modbus_port})
    assert re.search(r"\[9000\]:\s+1\n", run.stdout) and re.search(r"\[61\]:\s+250\n", run.stdout)
    assert lab.simulator.writes() == [(60, 850)]
    [excerpt] = examples("docs/scada.md", "csv")
    exported = (lab.folder / "oven.csv").read_text().splitlines()
    assert [line for line in exported if line in excerpt.splitlines()] == excerpt.splitlines()


def test_the_modbus_tcp_examples(plant):
    lab = plant()
    run = run_script("".join(examples("docs/modbus-tcp.md")), lab.folder, {"1502": lab.modbus_port})
    assert re.search(r"\[60\]:\s+250\n\[61\]:\s+230\n", run.stdout)
    assert lab.simulator.writes() == [(60, 850)]


def on_its_broker(lab):
    return {f"{client} ": f"{client} -h 127.0.0.1 -p {lab.broker.port} "
            for client in ("mosquitto_pub", "mosquitto_sub")}


def assert_each_succeeds(lab, commands):
    for command in commands:
        since = lab.mqtt.mark()
        run_script(command, lab.folder, on_its_broker(lab))
        assert lab.mqtt.next("oven/result", since=since)["ok"], command


def test_the_mqtt_examples(plant):
    lab = plant()
    first_steps, record, clear = (block.strip() for block in examples("docs/mqtt.md"))
    watch, *commands = first_steps.splitlines()

    def heard(command):
        return run_script(command, lab.folder, on_its_broker(lab)).stdout

    assert heard(f"{record} -C 1").startswith("chamberd/lab/oven/state {")
    assert_each_succeeds(lab, commands)
    assert lab.simulator.writes() == [(60, 850), (22, 1), (54, 1)]

    lab.gateway.stop()
    heard(f"{clear} || test $? = 27")  # the status of a time-out, with which it always ends
    assert heard(f"{watch} -W 1 || test $? = 27") == "chamberd/lab/status offline\n"


def test_the_home_assistant_example(plant):
    lab = plant(mqtt={"home_assistant": True})
    assert lab.client().messages("homeassistant/#")

    run_script("".join(examples("docs/home-assistant.md")), lab.folder, on_its_broker(lab))

    lab.mqtt.latest("homeassistant/#", "")
    assert lab.client().messages("homeassistant/#") == []


def test_the_profile_examples(plant):
    lab = plant({"name": "oven", "loops": ["temperature"]},
                config={**KEEPS_STATE, "profile_dir": ROOT / "config/profiles"})
    (lab.folder / "config").symlink_to(ROOT / "config")
    check, loads = examples("docs/profiles.md")
    run_script(check, lab.folder, on_its_broker(lab))
    assert "<svg" in (lab.folder / "cycle.svg").read_text()
    assert_each_succeeds(lab, loads.splitlines())
    lab.mqtt.latest("oven/state", lambda state: state["profile"]["step"] == 1)


def test_the_schema_example():
    [validate] = examples("docs/schemas.md")
    places = {"jsonschema ": "/usr/bin/jsonschema "}
    run_script(validate, ROOT, places)
    run_script("! " + validate.replace("profiles/cold-soak", "minimal"), ROOT, places)


def test_the_status_page_example(plant, free_port):
    address = f"127.0.0.1:{free_port()}"
    lab = plant(config={"http": {"listen": address}})
    run = run_script("".join(examples("docs/status-page.md")), lab.folder,
                     {"127.0.0.1:8570": address})
    assert json.loads(run.stdout)["loops"]["temperature"]["value"] == 23.0


def test_the_simulator_example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    places = {"/tmp/": f"{folder}/"}
    start, rest = examples("docs/simulator.md")[0].replace("\\\n", "").split("&\n")
    name, *arguments = shlex.split(moved(start, places))
    with Process([program(name), *arguments], folder) as line:
        line.wait_until(lambda: "ready" in line.stdout(), "it was ready")
        shown = run_script(rest, folder, places).stdout
    assert re.search(r"\[5[5-9]\]:\s+[1-9]", shown) and re.search(r"\[60\]:\s+250\n", shown)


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
