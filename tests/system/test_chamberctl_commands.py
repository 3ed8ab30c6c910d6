"""chamberctl set and the verbs, judged by what reaches the controller."""

import json
import os
import pty
import signal
import subprocess

import pytest

from rig.chamberctl import assert_fails, chamberctl, ctl, ctl_process, output
from rig.gateway import PATIENT_BUS
from rig.process import ROOT, program
from rig.profiles import KEEPS_STATE, blocks, ramps


def profile_file(lab, steps):
    path = lab.folder / "profile.json"
    path.write_text(json.dumps(ramps("RAMPS", steps)))
    return path


def test_set_writes_set_points_before_events(plant):
    lab = plant()
    run = ctl(lab, "set oven events/chamber ON loops/temperature/setpoint -40.5")
    assert output(run) == "oven: set: loops/temperature/setpoint = -40.5 °C, events/chamber = on\n"
    assert lab.simulator.writes() == [(60, -405), (22, 1)]

    result = json.loads(output(ctl(lab, "set --json oven power_recovery/mode hold light 1")))
    assert result == lab.mqtt.latest("oven/result", lambda last: last["id"] == result["id"])
    assert result["values"] == {"power_recovery/mode": "hold", "light": True}


def test_a_refused_set_writes_nothing_and_says_why(plant):
    lab = plant("oven", {"name": "fridge", "sim": None})
    setpoint = "set oven light on loops/temperature/setpoint"
    for words, message in [
        (f"{setpoint} 250", "oven: out_of_range: loops/temperature/setpoint: 250.0 is above"),
        (f"{setpoint} 8,5", "invalid: loops/temperature/setpoint: expected a number"),
        (f"{setpoint} 0x10", "expected a number"),
        ("set oven light 2", "invalid: light: expected true or false"),
        ("set oven loops/temperature/value 5", "forbidden"),
        ("set oven loops/temperature/setpiont 5", "the nearest is loops/temperature/setpoint"),
        ("set oven expires_s 5", "unknown_point"),
        ("set fridge light on", "fridge: offline"),
        ("set + light on", 'has no chamber "+"; it has oven, fridge'),
        ("profile hold oven", "wrong_state: "),
        ("profile load oven missing.json", "missing.json: cannot be opened"),
    ]:
        assert_fails(ctl(lab, words), 1, message)
    run = ctl(lab, "set oven lamp on --json")
    assert (run.returncode, json.loads(run.stdout)["error"]["code"]) == (1, "unknown_point")
    assert lab.simulator.writes() == []


def test_a_set_that_fails_midway_tells_what_was_written(plant):
    lab = plant()
    lab.simulator.send("1 fault exception 3 function=6 register=22")
    assert_fails(ctl(lab, "set oven loops/temperature/setpoint 30 events/chamber on"), 1,
                 "(written before that: loops/temperature/setpoint = 30.0 °C)")


def test_nothing_is_sent_to_a_gateway_that_is_offline(plant):
    lab = plant()
    lab.gateway.stop()
    lab.mqtt.latest("status", "offline")
    assert_fails(ctl(lab, "set oven light on"), 1, "the gateway is offline; nothing was sent")
    assert lab.mqtt.messages("oven/set") == []


@pytest.mark.parametrize("end, cause", [
    ("timeout", "no result came in time"), ("gateway", "the gateway went offline"),
    ("broker", "lost mqtt://"), ("interrupt", "interrupted"),
])
def test_without_its_own_result_the_outcome_is_unknown(plant, end, cause):
    lab = plant(bus=PATIENT_BUS)
    lab.gateway.process.popen.send_signal(signal.SIGSTOP)
    timeout = 2 if end == "timeout" else 60
    command = ctl_process(lab, f"set oven light on --json --timeout {timeout}")
    try:
        assert lab.mqtt.latest("oven/set")["expires_s"] == min(timeout, 10)
        lab.mqtt.publish("oven/result", {"id": "another", "ok": True})
        {"gateway": lab.gateway.kill, "broker": lab.broker.kill, "timeout": lambda: None,
         "interrupt": lambda: command.popen.send_signal(signal.SIGINT)}[end]()
        assert command.wait() == 1
    finally:
        command.kill()
        lab.gateway.kill()
    error = json.loads(command.stdout())["error"]
    assert (error["code"], error["message"][:len(cause)]) == ("unknown_outcome", cause)
    assert len(lab.mqtt.messages("oven/set")) == 1


def test_a_gateway_that_stops_still_gives_its_own_result(plant):
    lab = plant(bus=PATIENT_BUS)
    lab.simulator.send("1 fault drop function=6")
    command = ctl_process(lab, "set oven light on --json --timeout 60")
    try:
        command.wait_until(lab.simulator.writes, "the write")
        lab.gateway.stop()
        assert command.wait() == 1
    finally:
        command.kill()
    assert json.loads(command.stdout()) == lab.mqtt.latest("oven/result")


def test_it_logs_in_and_tells_what_the_broker_refuses(plant, tmp_path):
    passwords, rules, secret = tmp_path / "passwords", tmp_path / "rules", tmp_path / "secret"
    passwords.touch()
    secret.write_text("sesame\n")
    for user in ("gateway", "guest"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, "sesame"], check=True)
    rules.write_text("user gateway\ntopic #\nuser guest\ntopic read #\n")
    lab = plant(mqtt={"username": "gateway", "password": "sesame"},
                broker=[f"password_file {passwords}", f"acl_file {rules}"])
    guest = ("--url", lab.broker.url, "--username", "guest", "--password-file", secret)
    assert "23.0" in output(chamberctl("status", *guest))
    assert_fails(chamberctl("set", "oven", "light", "on", *guest), 1,
                 "forbidden: the broker refused the command")
    secret.write_text("open\n")
    assert_fails(chamberctl("status", *guest), 1, "the broker refused the login")
    assert lab.simulator.writes() == []
    output(ctl(lab, "set oven light on"))


def test_it_verifies_the_broker_and_presents_its_own_certificate(plant, free_port, tmp_path):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=lab", "-keyout", key, "-out",
                    certificate, "-addext", "subjectAltName=IP:127.0.0.1"],
                   check=True, capture_output=True)
    port = free_port()
    plant(broker=[f"listener {port} 127.0.0.1", f"cafile {certificate}", f"keyfile {key}",
                  f"certfile {certificate}", "require_certificate true"])
    command = ("set", "oven", "light", "on", "--url", f"mqtts://127.0.0.1:{port}",
               "--cert-file", "certificate", "--key-file", "key")
    assert_fails(chamberctl(*command, cwd=tmp_path), 1, "TLS failed")
    output(chamberctl(*command, "--ca-file", "certificate", cwd=tmp_path))


def test_each_verb_reaches_its_register(plant):
    lab = plant(config=KEEPS_STATE)
    run = ctl(lab, "profile load oven", profile_file(lab, 3))
    assert output(run).startswith("oven: profile/load: ")
    assert 'sending "RAMPS"' in run.stderr and 'installing "RAMPS" (4/4)' in run.stderr
    assert blocks(lab.simulator) == [0, 1, 2, 3]
    assert_fails(ctl(lab, "profile start oven --name OTHER"), 1, "wrong_state")
    for words, writes in [
        ("profile start oven --step 2 --name RAMPS", [(37, 2), (24, 4)]),
        ("profile add_time oven 15", [(179, 15)]),
        ("profile hold oven", [(24, 2)]),
        ("profile next_step oven", [(25, 2)]),
        ("profile previous_step oven", [(25, 1)]),
        ("profile resume oven", [(24, 4)]),
        ("profile stop oven", [(24, 0)]),
        ("profile stop oven --all-off", [(24, 1)]),
        ("alarms reset oven", [(54, 1)]),
        ("pumpdown reset oven", [(54, 2)]),
        ("autotune start oven humidity", [(75, 1)]),
        ("autotune cancel oven humidity", [(75, 4)]),
    ]:
        before = len(lab.simulator.writes())
        output(ctl(lab, words))
        assert lab.simulator.writes()[before:] == writes, words


def test_a_load_draws_a_bar_on_a_terminal_and_waits_out_the_gateways_pause(plant):
    lab = plant()  # Without a state_dir, the transfer begins only after 20 s.
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal, "wb") as writer:
        run = subprocess.run(
            [program("chamberctl"), "profile", "load", "oven", profile_file(lab, 3), "--start",
             "--step", "3", "--timeout", "15", "--json", "--config", lab.gateway.config_path],
            stdout=subprocess.PIPE, stderr=writer, timeout=120)
        os.set_blocking(screen, False)
        drawn = b"".join(iter(lambda: reader.read(4096), None)).decode().split("\r\x1b[K")
    assert (run.returncode, json.loads(run.stdout)["ok"]) == (0, True), drawn
    assert '[############............] 2/4 sending "RAMPS"' in drawn
    assert drawn[-2:] == ['[########################] 4/4 installing "RAMPS"', ""]
    assert (lab.simulator.send("1 starts"), lab.simulator.get(1, 38)) == (1, 3)


def test_an_interrupted_load_goes_on_until_it_is_cancelled(plant):
    lab = plant(config=KEEPS_STATE)
    load = ctl_process(lab, "profile load oven", profile_file(lab, 60))
    try:
        load.wait_until(lambda: "sending" in load.stderr(), "it showed progress")
        load.popen.send_signal(signal.SIGINT)
        assert load.wait() == 1
    finally:
        load.kill()
    assert "To end the transfer: chamberctl profile cancel oven" in load.stderr()
    output(ctl(lab, "profile cancel oven"))
    lab.mqtt.latest("oven/transfer", lambda transfer: transfer["state"] == "failed")


def test_a_profile_may_be_stored_or_raw_and_is_checked_first(plant):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "min": 0}]},
                config={**KEEPS_STATE, "profile_dir": ROOT / "config/profiles"})
    assert_fails(ctl(lab, "profile load oven --stored cold-soak"), 1, "-40.0 is below the limit")
    path = lab.folder / "blocks.json"
    path.write_text("[[1, 2],")
    assert_fails(ctl(lab, "profile load oven --blocks", path), 1, "line 1")
    path.write_text('"' * 200_000)
    assert_fails(ctl(lab, "profile load oven", path), 1, "the limit is 262144")
    assert lab.simulator.writes() == []

    rows = [[0, 1, 256, 0, 0x2041, *[0x2020] * 4, 1, 0, 0, 0, 0, 0],
            [1, 0, 1, 0, 0, 0, 0, 0, 1, 0, 300, 0, 0, 0, 0]]
    path.write_text(json.dumps(rows))
    output(ctl(lab, "profile load oven --blocks", path))
    assert lab.simulator.send("1 profile") == rows
