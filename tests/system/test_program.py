"""chamberd as a program: its command line, its exit statuses, and what outlives it."""

import json
import re
import signal
import subprocess

import pytest

from rig.process import ROOT, TIMEOUT, program

EXAMPLE = ROOT / "config/minimal.json"


def run(*arguments):
    return subprocess.run([program("chamberd"), *map(str, arguments)], capture_output=True,
                          text=True, timeout=TIMEOUT)


def seqs_of_one_run(lab, end):
    """Starts the gateway, has it publish two states or more, and ends it with `end`."""
    mark = lab.mqtt.mark()
    lab.gateway.start()
    lab.mqtt.next("status", "online", since=mark)
    light = lab.mqtt.next("oven/state", since=mark)["light"]
    lab.mqtt.next("oven/availability", "online", since=mark)
    assert lab.mqtt.command("oven/set", {"light": not light})["ok"]
    lab.mqtt.latest("oven/state", lambda state: state["light"] != light)
    end()
    if end == lab.gateway.stop:
        lab.mqtt.hear_out_stop()
    lab.mqtt.latest("status", "offline")
    seqs = [state["seq"] for state in lab.mqtt.values("oven/state", mark)]
    assert seqs == list(range(seqs[0], seqs[0] + len(seqs)))
    return seqs


def test_help_names_every_option():
    done = run("--help")
    assert (done.returncode, done.stderr) == (0, "")
    assert set(re.findall(r"--[a-z-]+", done.stdout)) >= {
        "--config", "--check", "--log-level", "--help", "--version"}


def test_the_version_is_the_projects():
    version = re.search(r"project\(chamberd VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    done = run("--version")
    assert (done.returncode, done.stdout, done.stderr) == (0, f"chamberd {version[1]}\n", "")


@pytest.mark.parametrize("arguments, cause", [
    ([], "--config FILE is required"),
    (["--config"], "requires an argument"),
    (["--colour"], "--colour"),
    (["--config", EXAMPLE, "--check", "extra"], "unexpected argument: extra"),
    (["--config", EXAMPLE, "--check", "--log-level", "loud"], "debug or trace, not loud"),
])
def test_wrong_usage_exits_with_2_and_names_its_cause(arguments, cause):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "--help" in done.stderr


def test_a_wrong_configuration_exits_with_2_without_check_too(tmp_path):
    path = tmp_path / "lab.json"
    path.write_text('{"name": "lab"}')
    done = run("--config", path)
    assert done.returncode == 2
    assert "buses" in done.stderr


def test_check_gives_the_refresh_of_each_bus_and_opens_nothing(plant, tmp_path):
    lab = plant("oven", {"name": "fridge", "bus": "line2", "poll_ms": 5000}, until="configured",
                config={"state_dir": str(tmp_path / "state")})
    lab.gateway.config_path.write_text(json.dumps(lab.gateway.config))

    done = run("--config", lab.gateway.config_path, "--check")

    assert done.returncode == 0
    forecast = dict(re.findall(r"(\w+): 1 chamber, .* refreshed about every (.+) s", done.stdout))
    # It can be sooner than poll_ms, since reads of slower values take the live ones along.
    assert 0.9 < float(forecast["line1"]) < 1.1 < float(forecast["line2"]) < 5.1
    assert [each.exchanges() for each in lab.simulators.values()] == [[], []]
    assert "chamberd-lab" not in lab.broker.log()
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_signal_stops_it_with_status_0(plant, how):
    lab = plant({"name": "oven", "sim": None}, mqtt=None)
    lab.gateway.process.popen.send_signal(how)
    assert lab.gateway.process.wait() == 0
    assert f"stopping on {how.name}" in lab.gateway.log()


def test_with_a_state_dir_seq_never_repeats_after_a_stop_or_a_crash(plant, tmp_path):
    lab = plant(config={"state_dir": tmp_path / "state"}, until="configured")

    seqs = [seq for end in (lab.gateway.stop, lab.gateway.kill, lab.gateway.stop)
            for seq in seqs_of_one_run(lab, end)]

    assert seqs[0] == 1
    assert seqs == sorted(set(seqs))


def test_without_a_state_dir_seq_begins_again_at_1(plant):
    lab = plant(until="configured")
    assert [seqs_of_one_run(lab, lab.gateway.stop)[0] for _ in range(2)] == [1, 1]


def test_a_state_dir_that_cannot_be_made_exits_with_1(tmp_path):
    state_dir = "lab.json/below"
    path = tmp_path / "lab.json"
    path.write_text(json.dumps({"name": "lab", "state_dir": state_dir, "buses": [{
        "name": "line1", "port": str(tmp_path / "absent"),
        "chambers": [{"name": "oven", "address": 1, "model": "ezt-570i"}]}]}))

    done = run("--config", path)

    assert done.returncode == 1
    assert "cannot make the state_dir" in done.stderr
