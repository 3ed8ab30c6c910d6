"""chamberctl status and watch: what is not live never looks so."""

import json
import re
import signal
import time

import pytest

from rig.chamberctl import assert_fails, chamberctl, ctl, ctl_process, environment, output

ALARM_WORD = 57
OVEN = {"name": "oven", "monitors": ["probe"]}
ABSENT = {"name": "fridge", "sim": None}
OLD_STATE = {"time": "2020-01-01T00:00:00.000Z", "mode": "ready", "alarms": [],
             "loops": {"temperature": {"value": 77.7, "setpoint": 80.0}}}


def rows(run):
    return [re.split("  +", line.strip()) for line in run.stdout.splitlines()]


def wait_for_line(watch, text, since=0):
    """Returns the place in the output after the text."""
    watch.wait_until(lambda: text in watch.stdout()[since:], f"it printed {text!r}", 60)
    return watch.stdout().index(text, since) + len(text)


@pytest.fixture
def abandoned(plant):
    """A broker that still says `online` for a gateway that is long gone."""
    lab = plant(until="configured")
    lab.gateway.config_path.write_text(json.dumps(lab.gateway.config, default=str))
    for topic, payload in [("status", "online"), ("oven/availability", "online"),
                           ("oven/info", {}), ("oven/settings", {}), ("oven/state", OLD_STATE)]:
        lab.mqtt.publish(topic, payload, retain=True)
    return lab


def test_status_shows_what_the_controller_holds(plant):
    lab = plant(OVEN)
    lab.simulator.set(1, 60, -405)
    lab.simulator.set(1, 22, 3)
    lab.simulator.send("1 alarm door_open on")
    lab.mqtt.latest("oven/state", lambda state: state["alarms"] and state["events"]["humidity"])

    run = ctl(lab, "status")
    assert (run.returncode, run.stderr) == (0, "")
    heading, first, *others = rows(run)
    assert re.fullmatch(r"\d+ s", first.pop(heading.index("AGE")))
    assert first == ["oven", "online", "temperature", "23.0 °C", "-40.5 °C", "chamber, humidity",
                     "stopped", "door_open"]
    assert others == [["humidity", "45.0 %RH", "50.0 %RH"], ["probe", "23.0", "-"]]
    lines = run.stdout.splitlines()
    assert lines[0].index("SET POINT") == lines[1].index("-40.5") == lines[2].index("50.0")

    points = rows(ctl(lab, "status oven --points"))
    assert ["oven", "loops/temperature/setpoint", "-40.5 °C", "-70.0 to 190.0"] in points
    assert ["oven", "loops/temperature/limit_high", "190.0 °C"] in points
    assert ["oven", "light", "off", "on, off"] in points

    [oven] = json.loads(output(ctl(lab, "status --json --points")))
    assert (oven["chamber"], oven["status"], oven["reason"]) == ("oven", "online", None)
    assert oven["state"] in lab.mqtt.values("oven/state")
    assert oven["info"] == lab.mqtt.latest("oven/info")
    assert oven["settings"]["loops"]["temperature"]["limit_low"] == -70
    assert lab.gateway.log().count("mqtt: connected") == 1, "it took the gateway's client id"


def test_status_shows_no_values_of_a_controller_or_gateway_that_is_gone(plant):
    lab = plant(OVEN, ABSENT)
    run = ctl(lab, "status")
    assert run.returncode == 1
    assert run.stderr == "fridge: the controller does not answer, or is still being read\n"
    assert rows(run)[-1] == ["fridge", "offline", "unknown"]
    assert ctl(lab, "status oven").returncode == 0

    lab.gateway.kill()
    lab.mqtt.latest("status", "offline")
    assert lab.mqtt.latest("oven/availability") == "online"
    run = ctl(lab, "status oven")
    assert (run.returncode, rows(run)[1:]) == (1, [["oven", "offline", "unknown"]])
    assert rows(ctl(lab, "status --points"))[1:] == []
    [oven] = json.loads(ctl(lab, "status oven --json --points").stdout)
    assert (oven["reason"], oven["state"], oven["settings"]) == (
        "the gateway is offline", None, None)


def test_an_old_state_is_stale_although_the_broker_says_online(abandoned):
    with ctl_process(abandoned, "watch") as watch:
        run = ctl(abandoned, "status")
        wait_for_line(watch, "oven stale: said to be online, but no state has come for 15 s")
    assert (run.returncode, rows(run)[1:]) == (1, [["oven", "stale", "unknown"]])
    assert "77.7" not in watch.stdout()


def test_a_gateway_with_a_wrong_clock_is_live_from_its_next_state(abandoned):
    with ctl_process(abandoned, "status") as status:
        status.wait_until(lambda: "waiting for a new one" in status.stderr(), "it waited")
        abandoned.mqtt.publish("oven/state", {**OLD_STATE, "profile": {"name": "\x1b[2J\x9b"}})
        assert status.wait() == 0
    assert "77.7" in status.stdout()
    assert '"?[2J?"' in status.stdout()


def test_an_active_alarm_never_looks_cleared_while_it_cannot_be_read(plant):
    lab = plant({"name": "oven", "poll_ms": 500})
    last_seen = "unknown (last seen: door_open)"
    with ctl_process(lab, "watch") as watch:
        wait_for_line(watch, "alarms none")
        lab.simulator.send("1 alarm door_open on")
        first = wait_for_line(watch, "alarms door_open")

        lab.simulator.send("1 off")
        at = wait_for_line(watch, f"is still being read; alarms {last_seen}", first)
        name, status, alarms = rows(ctl(lab, "status"))[1]
        assert (name, status) == ("oven", "offline") and alarms.startswith("unknown")

        lab.simulator.send("1 on")
        at = wait_for_line(watch, "alarms door_open", at)
        lab.simulator.send(f"1 fault exception 2 function=3 register={ALARM_WORD} count=all")
        at = wait_for_line(watch, f"profile stopped; alarms {last_seen}", at)
        assert rows(ctl(lab, "status"))[1][-1] == "unknown"

        lab.broker.kill()
        wait_for_line(watch, f"no connection to the broker; alarms {last_seen}", at)
    assert not re.search("alarms none|cleared", watch.stdout()[first:])


def test_null_values_read_as_unknown_and_only_a_list_clears_an_alarm(abandoned):
    nulls = {"mode": "ready", "loops": {"temperature": {"value": None, "setpoint": None}},
             "events": {"chamber": None}, "profile": {"state": None}, "alarms": None}

    def publish(**keys):
        now = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime())
        abandoned.mqtt.publish("oven/state", {**nulls, "time": now, **keys}, retain=True)

    publish(alarms=["door_open"])
    with ctl_process(abandoned, "watch") as watch:
        at = wait_for_line(watch, "alarms door_open\n")
        publish()
        at = wait_for_line(watch, "oven online: temperature unknown (set unknown); events chamber?;"
                                  " profile unknown; alarms unknown (last seen: door_open)\n", at)
        assert rows(ctl(abandoned, "status"))[1][3:] == [
            "temperature", "unknown", "unknown", "chamber?", "unknown", "unknown"]

        abandoned.mqtt.publish("oven/alarm", {"alarm": "low_water", "active": True})
        abandoned.mqtt.publish("oven/alarm", {"alarm": "door_open", "active": False})
        publish(loops={})
        at = wait_for_line(watch, "alarms unknown (last seen: low_water)\n", at)
        assert rows(ctl(abandoned, "status"))[1][-1] == "unknown"

        publish(alarms=[])
        at = wait_for_line(watch, "alarms none\n", at)
        publish()
        wait_for_line(watch, "alarms unknown\n", at)


def test_watch_tells_of_each_thing_that_happens(plant):
    lab = plant(OVEN, "other")
    with ctl_process(lab, "watch oven") as watch, \
            ctl_process(lab, "watch oven --json", name="json") as script:
        at = wait_for_line(watch, "oven online: temperature 23.0 °C (set 25.0); humidity 45.0 %RH "
                                  "(set 50.0); probe 23.0; events none; profile stopped; "
                                  "alarms none\n")
        wait_for_line(script, "\n")
        lab.mqtt.command("oven/set/loops/temperature/setpoint", "85")
        wait_for_line(watch, "oven result: set from mqtt: loops/temperature/setpoint = 85.0 °C", at)
        wait_for_line(watch, "(set 85.0)", at)
        lab.mqtt.command("oven/set/loops/temperature/setpoint", "999")
        wait_for_line(watch, "oven result: set from mqtt: out_of_range: ", at)
        lab.simulator.send("1 alarm door_open on")
        wait_for_line(watch, "oven alarm: door_open active", at)
        lab.simulator.send("1 off")
        wait_for_line(watch, "oven offline: the controller does not answer", at)
        wait_for_line(script, "does not answer")
        watch.stop(signal.SIGINT)
    assert "other" not in watch.stdout()
    assert all(re.match(r"\d{4}-.*Z oven ", line) for line in watch.stdout().splitlines())
    lines = [json.loads(line) for line in script.stdout().splitlines()]
    assert [line["alarm"] for line in lines if line["kind"] == "alarm"] == lab.mqtt.values(
        "oven/alarm")
    assert (lines[-1]["status"], lines[-1]["state"]) == ("offline", None)
    assert len(ctl(lab, "watch --count 1").stdout.splitlines()) == 1


def test_watch_outlives_the_broker_and_the_gateway(plant):
    lab = plant()
    with ctl_process(lab, "watch") as watch:
        at = wait_for_line(watch, "oven online")
        lab.broker.kill()
        at = wait_for_line(watch, "oven unknown: there is no connection to the broker", at)
        lab.broker.start()
        at = wait_for_line(watch, "oven online", at)
        lab.gateway.kill()
        wait_for_line(watch, "oven offline: the gateway is offline; alarms unknown\n", at)
    assert watch.stdout().endswith("the gateway is offline; alarms unknown\n")


def test_the_broker_may_be_named_in_three_ways(plant):
    lab = plant()
    path = lab.gateway.config_path
    for run in (chamberctl("--url", lab.broker.url, "status"),
                chamberctl("status", "--url", lab.broker.url, "--mqtt-version", "3.1.1"),
                chamberctl(f"--config={path}", "status"),
                chamberctl("status", env=environment(CHAMBERD_CONFIG=path))):
        assert (run.returncode, rows(run)[1][:2]) == (0, ["oven", "online"]), run.stderr


def test_it_does_not_guess_which_gateway_or_chamber_is_meant(plant):
    lab = plant()
    url = ("--url", lab.broker.url)
    lab.client("chamberd/annex").publish("status", "offline", retain=True)
    run = chamberctl("set", "oven", "light", "on", *url)
    assert_fails(run, 1, "several gateways; give --prefix")
    assert "chamberd/annex" in run.stderr and "chamberd/lab" in run.stderr
    assert chamberctl("status", *url, "--prefix", "chamberd/lab").returncode == 0
    assert_fails(chamberctl("status", *url, "--prefix", "x"), 1, "shows no gateway at x")
    assert_fails(ctl(lab, "watch ovn"), 1, 'has no chamber "ovn"; it has oven')
    assert lab.simulator.writes() == []


def test_a_missing_gateway_broker_or_section_is_named(plant):
    lab = plant(until="configured")
    config = lab.gateway.config
    lab.gateway.config_path.write_text(json.dumps(config, default=str))
    assert_fails(chamberctl("status", "--url", lab.broker.url), 1, "shows no gateway under")
    run = ctl(lab, "status")
    assert (run.returncode, rows(run)[1:]) == (1, [["oven", "unknown", "unknown"]])
    lab.broker.stop()
    assert_fails(ctl(lab, "status"), 1, f"cannot connect to {lab.broker.url}")
    del config["mqtt"]
    lab.gateway.config_path.write_text(json.dumps(config, default=str))
    assert_fails(ctl(lab, "status"), 2, "has no mqtt section")
