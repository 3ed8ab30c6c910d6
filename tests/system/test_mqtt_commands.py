"""Commands over MQTT that reach the controller."""

import json
import subprocess

import pytest

from rig.process import TIMEOUT

RECOVERY_TIME, LIGHT, EVENTS, CUSTOMER_EVENTS, RESETS = 6, 21, 22, 23, 54
SETPOINT, ALARM_TYPE, HUMIDITY_SETPOINT, HUMIDITY_AUTOTUNE = 60, 66, 72, 75
LIMIT_HIGH, LIMIT_LOW = 64, 65
CHAMBER_BIT, PURGE_BIT = 1, 8


def setpoint(value):
    return {"loops": {"temperature": {"setpoint": value}}}


def shows_setpoint(value):
    return lambda state: state["loops"]["temperature"]["setpoint"] == value


@pytest.mark.parametrize("version, model", [("5", "ezt-570s"), ("3.1.1", "ezt-570i")])
def test_a_set_point_is_written_confirmed_and_shown(plant, version, model):
    lab = plant({"name": "oven", "model": model}, mqtt={"version": version})

    result = lab.mqtt.command("oven/set", {"id": "a1", **setpoint(85)})

    del result["time"]
    assert result == {"id": "a1", "command": "set", "source": "mqtt", "ok": True,
                      "values": {"loops/temperature/setpoint": 85}}
    assert lab.simulator.writes() == [(SETPOINT, 850)]
    lab.mqtt.latest("oven/state", shows_setpoint(85))
    assert {"5": "(p5, c1,", "3.1.1": "(p2, c1,"}[version] in next(
        line for line in lab.broker.log().splitlines() if "as chamberd-lab" in line)


def test_one_set_takes_switches_and_settings(plant):
    lab = plant({"name": "oven", "customer_events": 2})

    result = lab.mqtt.command("oven/set", {
        "light": True, "power_recovery": {"time": 30}, "customer_events": {"2": True},
        "loops": {"temperature": {"alarm": {"type": "deviation_both"}}}})

    assert result["values"] == {"light": True, "power_recovery/time": 30, "customer_events/2": True,
                                "loops/temperature/alarm/type": "deviation_both"}
    assert sorted(lab.simulator.writes()) == [
        (RECOVERY_TIME, 30), (LIGHT, 1), (CUSTOMER_EVENTS, 2), (ALARM_TYPE, 56)]
    lab.mqtt.latest("oven/settings", lambda settings: settings["power_recovery"]["time"] == 30)


@pytest.mark.parametrize("path, register, spellings", [
    ("loops/temperature/setpoint", SETPOINT,
     {"85": 850, "-40.5": -405, '"60"': 600, " 5.1\r\n": 51, "1e2": 1000, "0": 0}),
    ("light", LIGHT, {"true": 1, "false": 0, "ON": 1, "off": 0, "1": 1, "0": 0, '"On"': 1}),
    ("events/chamber", EVENTS, {"True": CHAMBER_BIT, "OFF": 0}),
    ("loops/temperature/alarm/type", ALARM_TYPE, {"low": 5, '"both"': 7, "OFF": 0}),
], ids=["number", "switch", "event", "choice"])
def test_a_plain_value_is_taken_as_widgets_spell_it(plant, path, register, spellings):
    lab = plant()

    for spelling in spellings:
        result = lab.mqtt.command(f"oven/set/{path}", spelling)
        assert (result["ok"], result["id"]) == (True, None), result

    assert lab.simulator.writes() == [(register, word) for word in spellings.values()]


def test_tenths_that_binary_cannot_hold_are_written_and_shown_exactly(plant):
    lab = plant(until="configured")
    lab.simulator.set(1, LIMIT_LOW, -800)
    lab.simulator.set(1, LIMIT_HIGH, 2000)
    lab.gateway.start()
    lab.wait_online("oven")
    words = {"5.1": 51, "-0.1": -1, "2.3": 23, "-79.9": -799, "-80.0": -800, "200.0": 2000}

    for text in words:
        assert lab.mqtt.command("oven/set", setpoint(float(text)))["ok"]
        lab.mqtt.latest("oven/state", shows_setpoint(float(text)))
        assert f'"temperature":{{"value":23.0,"setpoint":{text},' in lab.mqtt.messages(
            "oven/state")[-1].text
        assert f'/setpoint":{text}}}' in lab.mqtt.messages("oven/result")[-1].text
    too_big = lab.mqtt.command("oven/set", setpoint(3276.8))

    assert too_big["error"]["code"] == "out_of_range"
    assert lab.simulator.writes() == [(SETPOINT, word) for word in words.values()]


def test_set_points_are_written_before_events(plant):
    lab = plant()

    result = lab.mqtt.command("oven/set", {
        "events": {"chamber": True, "humidity": True},
        "loops": {"temperature": {"setpoint": 40}, "humidity": {"setpoint": 93}}})

    assert result["ok"]
    assert lab.simulator.writes() == [(SETPOINT, 400), (HUMIDITY_SETPOINT, 930), (EVENTS, 3)]


def test_an_event_switched_at_the_panel_survives_a_clients_write(plant):
    lab = plant({"name": "oven", "events": ["chamber", "purge"], "poll_ms": 5000})
    lab.simulator.set(1, EVENTS, PURGE_BIT)

    result = lab.mqtt.command("oven/set/events/chamber", "on")

    assert result["values"] == {"events/chamber": True}
    assert lab.simulator.writes() == [(EVENTS, PURGE_BIT | CHAMBER_BIT)]


def test_a_write_that_is_applied_late_is_waited_for(plant):
    lab = plant()
    lab.simulator.send("1 fault apply_late 300")

    assert lab.mqtt.command("oven/set", setpoint(40))["ok"]

    assert lab.simulator.get(1, SETPOINT) == 400
    assert lab.simulator.writes() == [(SETPOINT, 400)]


@pytest.mark.parametrize("fault, found", [("clamp 0 300", "30.0"), ("ignore", "25.0")])
def test_a_write_without_its_effect_reports_the_value_found(plant, fault, found):
    lab = plant()
    lab.simulator.send(f"1 fault {fault}")

    result = lab.mqtt.command("oven/set", {**setpoint(40), "events": {"chamber": True}})

    assert result["error"]["code"] == "not_applied"
    assert f"loops/temperature/setpoint is {found}" in result["error"]["message"]
    assert lab.simulator.writes() == [(SETPOINT, 400)]


def test_a_failure_lists_what_was_written_before_it(plant):
    lab = plant()
    lab.simulator.send(f"1 fault exception 3 function=6 register={EVENTS}")

    result = lab.mqtt.command("oven/set", {**setpoint(40), "events": {"chamber": True}})

    assert (result["ok"], result["error"]["code"]) == (False, "refused")
    assert result["values"] == {"loops/temperature/setpoint": 40}


def test_a_dead_controller_gets_one_answer_and_no_late_write(plant):
    lab = plant(bus={"timeout_ms": 400})
    lab.simulator.send("1 off")

    dying = lab.mqtt.command("oven/set", {"expires_s": 600, "events": {"chamber": True}})
    lab.mqtt.latest("oven/availability", "offline")
    dead = lab.mqtt.command("oven/set", {"expires_s": 600, **setpoint(40)})
    lab.simulator.send("1 on")
    lab.wait_online("oven")
    revived = lab.mqtt.command("oven/set", {"light": True})

    assert [result["error"]["code"] for result in (dying, dead)] == ["offline", "offline"]
    assert lab.mqtt.values("oven/result") == [dying, dead, revived]
    assert lab.simulator.writes() == [(LIGHT, 1)]


def test_the_reset_verbs(plant):
    lab = plant()

    for verb in "alarms/reset", "pumpdown/reset":
        result = lab.mqtt.command(f"oven/cmd/{verb}", "{}")
        assert (result["command"], result["ok"]) == (verb, True)

    assert lab.simulator.writes() == [(RESETS, 1), (RESETS, 2)]


def test_autotune_starts_and_is_cancelled_on_the_loop_named(plant):
    lab = plant()

    def shows(status):
        return lambda settings: settings["loops"]["humidity"]["autotune"] == status

    assert lab.mqtt.command("oven/cmd/autotune/start", {"loop": "humidity"})["ok"]
    lab.mqtt.latest("oven/settings", shows("in_progress"))
    assert lab.mqtt.command("oven/cmd/autotune/cancel", {"loop": "humidity"})["ok"]
    lab.mqtt.latest("oven/settings", shows("off"))

    assert lab.simulator.writes() == [(HUMIDITY_AUTOTUNE, 1), (HUMIDITY_AUTOTUNE, 4)]


def test_a_repeated_verb_is_answered_but_not_run(plant):
    lab = plant()

    def is_repeat(payload):
        result = lab.mqtt.command("oven/cmd/alarms/reset", payload)
        assert result["ok"]
        return result.get("repeated", False)

    assert not is_repeat({"id": 1})
    assert is_repeat({"id": 1, "expires_s": 5})
    assert not is_repeat({"id": 2})
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]
    assert not is_repeat({"id": 2})
    assert lab.simulator.writes() == [(RESETS, 1), (RESETS, 1), (LIGHT, 1), (RESETS, 1)]


def test_a_command_that_waits_too_long_expires(plant):
    lab = plant()
    lab.simulator.send("1 fault ignore count=2")
    for value in 40, 41:  # each holds the controller for the 3 s that it waits for its effect
        lab.mqtt.publish("oven/set", {"expires_s": 60, **setpoint(value)})

    lab.mqtt.publish("oven/set", {"id": "by key", "expires_s": 2, "light": True})
    lab.mqtt.publish("oven/set", {"id": "by property", "expires_s": 60, "light": True},
                     MessageExpiryInterval=3)
    assert lab.mqtt.command("oven/set", {"expires_s": 60, **setpoint(42)})["ok"]

    results = {result["id"]: result for result in lab.mqtt.values("oven/result")}
    assert results["by key"]["error"]["code"] == "expired"
    assert results["by property"]["error"]["code"] == "expired"
    assert lab.simulator.writes() == [(SETPOINT, 400), (SETPOINT, 410), (SETPOINT, 420)]


@pytest.mark.parametrize("payload", ["on", "maybe"], ids=["run", "refused"])
def test_a_result_also_goes_to_the_response_topic(plant, payload):
    lab = plant()

    result = lab.mqtt.command("oven/set/light", payload, ResponseTopic="replies/7",
                              CorrelationData=b"\x00\xff7")

    response = lab.mqtt.next_message("replies/7", since=0)
    assert response.value == result
    assert response.properties.CorrelationData == b"\x00\xff7"


def test_a_response_topic_among_the_gateways_own_is_ignored(plant):
    lab = plant()

    for own in "oven/availability", "oven/set":
        lab.mqtt.command("oven/set/light", "maybe", ResponseTopic=f"chamberd/lab/{own}")
    lab.mqtt.command("oven/set/light", "maybe")

    assert lab.mqtt.values("oven/availability")[-1] == "online"
    assert lab.mqtt.messages("oven/set") == []
    lab.gateway.wait_for_log("it is among the gateway's own topics")


def test_a_command_reaches_only_the_chamber_named(plant):
    lab = plant("oven", "oven2")

    lab.mqtt.publish("ove/set/light", "on")
    assert lab.mqtt.command("oven2/set/light", "on")["ok"]

    assert (lab.simulator.writes(1), lab.simulator.writes(2)) == ([], [(LIGHT, 1)])
    assert len(lab.mqtt.messages("+/result")) == 1
    lab.gateway.wait_for_log('there is no chamber named "ove"')


def test_mosquittos_own_tools_command_and_watch(plant):
    lab = plant()

    def run(tool, topic, *arguments):
        return subprocess.run(
            [tool, "-h", "127.0.0.1", "-p", str(lab.broker.port), "-t", f"chamberd/lab/{topic}",
             *arguments], check=True, capture_output=True, timeout=TIMEOUT).stdout

    run("mosquitto_pub", "oven/set/loops/temperature/setpoint", "-m", "-40.5")
    run("mosquitto_pub", "oven/set", "-m", '{"events": {"chamber": true}}')
    lab.mqtt.latest("oven/state", lambda state: state["events"]["chamber"])

    state = json.loads(run("mosquitto_sub", "oven/state", "-C", "1"))
    assert shows_setpoint(-40.5)(state) and state["events"]["chamber"]
    assert lab.simulator.writes() == [(SETPOINT, -405), (EVENTS, CHAMBER_BIT)]
