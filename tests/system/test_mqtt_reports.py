"""What the gateway publishes about a chamber."""

import datetime
import re

from rig import modbus

SETPOINT, VALUE, OUTPUT = 60, 61, 62
PROFILE_NAME, CHAMBER_ALARMS = 26, 57


def points_of(info):
    return {point["path"]: point for point in info["points"]}


def paths_in(tree, above=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from paths_in(value, f"{above}{key}/")
        else:
            yield above + key


def is_timestamp(text):
    return (re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", text)
            and datetime.datetime.fromisoformat(text))


def test_a_late_subscriber_gets_the_present_and_no_past_events(plant):
    lab = plant(mqtt={"prefix": "site/hall-2"})
    lab.simulator.send("1 alarm door_open on")
    lab.mqtt.next("oven/alarm", since=0)
    lab.mqtt.command("oven/set", {"light": True})
    lab.mqtt.latest("status", "online")

    replayed = [message for message in lab.client("site/hall-2").messages() if message.retained]

    assert sorted(message.topic for message in replayed) == [
        "oven/availability", "oven/info", "oven/settings", "oven/state", "oven/transfer", "status"]
    assert {message.qos for message in lab.mqtt.messages()} == {1}


def test_state_and_settings_are_trees_of_what_is_fitted(plant):
    lab = plant({"name": "oven", "loops": ["temperature"], "events": ["chamber", "purge"]},
                {"name": "rich", "bus": "line2", "monitors": ["probe"], "customer_events": ["dut"]})
    lab.simulator.set(1, OUTPUT, -1250)
    lab.simulator.set(1, VALUE, 236)

    state = lab.mqtt.latest("oven/state", lambda s: s["loops"]["temperature"]["value"] == 23.6)

    assert list(state) == [
        "time", "seq", "mode", "loops", "events", "light", "profile", "alarms", "notices"]
    assert is_timestamp(state["time"])
    assert state["mode"] == "ready"
    assert state["events"] == {"chamber": False, "purge": False}
    assert (state["profile"]["state"], state["profile"]["step"]) == ("stopped", None)
    assert (state["alarms"], state["notices"]) == ([], [])
    text = lab.mqtt.messages("oven/state")[-1].text
    assert '"loops":{"temperature":{"value":23.6,"setpoint":25.0,"output":-12.5}}' in text
    assert re.search(r'"steps":\d+,', text)

    loop = lab.mqtt.latest("oven/settings")["loops"]["temperature"]
    assert (loop["limit_low"], loop["limit_high"], loop["alarm"]["type"]) == (-70, 190, "off")
    rich = lab.mqtt.latest("rich/state")
    assert (list(rich["monitors"]), rich["customer_events"]) == (["probe"], {"dut": False})


def test_an_unchanged_state_is_repeated_with_the_next_seq(plant):
    lab = plant()
    lab.mqtt.next("oven/state")

    first, second = lab.mqtt.values("oven/state")[:2]

    assert second["seq"] == first["seq"] + 1
    assert second["time"] > first["time"]
    assert second["loops"] == first["loops"]
    assert len(lab.mqtt.messages("oven/settings")) == 1


def test_any_bytes_in_a_profile_name_stay_json(plant):
    lab = plant()
    lab.simulator.set(1, PROFILE_NAME + 1, 0x01FF)
    lab.simulator.set(1, PROFILE_NAME, int.from_bytes(b'"\\', "little"))

    lab.mqtt.latest("oven/state", lambda state: (state["profile"]["name"] or "").startswith('"\\'))


def test_an_alarm_word_that_cannot_be_read_makes_the_list_null_and_never_an_all_clear(plant):
    lab = plant(until="configured")
    lab.simulator.send("1 alarm door_open on")
    lab.gateway.start()
    lab.wait_online("oven")

    lab.simulator.send(f"1 fault exception 2 function=3 register={CHAMBER_ALARMS} count=all")

    lab.mqtt.latest("oven/state", lambda state: state["alarms"] is None)
    assert all(state["alarms"] in (["door_open"], None) for state in lab.mqtt.values("oven/state"))
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True]


def test_info_describes_every_point_once(plant):
    loops = [{"name": "temperature", "min": -40, "max": 200}]
    lab = plant({"name": "oven", "unit": 7, "loops": loops, "customer_events": 1})

    info = lab.mqtt.latest("oven/info")

    assert (info["model"], info["unit"]) == ("ezt-570s", 7)
    assert 15 < info["stale_after_s"] <= 30
    assert {"alarms/reset", "autotune/start"} <= set(info["commands"])
    for topic, extras in ("state", ["time", "seq", "mode"]), ("settings", []):
        described = [point["path"] for point in info["points"] if point["in"] == topic]
        assert sorted(described + extras) == sorted(paths_in(lab.mqtt.latest(f"oven/{topic}")))
    points = points_of(info)
    assert points["loops/temperature/setpoint"] == {
        "path": "loops/temperature/setpoint", "in": "state", "type": "number", "unit": "°C",
        "min": -40, "max": 190, "writable": True}
    assert points["light"] == {"path": "light", "in": "state", "type": "boolean", "writable": True}
    assert points["loops/temperature/alarm/output"]["choices"] == ["none", "customer_event_1"]
    assert points["profile/state"]["choices"].count("stopped") == 1
    assert not points["loops/temperature/value"]["writable"]
    assert not points["loops/temperature/limit_high"]["writable"]


def test_info_shows_nothing_writable_on_a_read_only_chamber(plant):
    lab = plant({"name": "oven", "read_only": True, "unit": None}, modbus_tcp=None)

    info = lab.mqtt.latest("oven/info")

    assert (info["read_only"], info["unit"]) == (True, None)
    assert {point["writable"] for point in info["points"]} == {False}


def test_info_is_published_again_when_a_limit_moves(plant):
    lab = plant({"name": "oven", "allow_limit_changes": True})
    assert points_of(lab.mqtt.latest("oven/info"))["loops/temperature/limit_high"]["writable"]
    mark = lab.mqtt.mark()

    assert lab.mqtt.command("oven/set/power_recovery/time", "30")["ok"]
    assert lab.mqtt.command("oven/set/loops/temperature/limit_high", "150")["ok"]

    info = lab.mqtt.next("oven/info", since=mark)
    assert points_of(info)["loops/temperature/setpoint"]["max"] == 150


def test_each_alarm_edge_is_reported_once(plant):
    lab = plant()
    lab.simulator.send("1 alarm door_open on")
    lab.simulator.send("1 alarm input_2_sensor_break on")
    lab.mqtt.latest("oven/state", lambda s: s["alarms"] == ["input_2_sensor_break", "door_open"])
    lab.simulator.send("1 alarm door_open off")
    lab.mqtt.latest("oven/alarm", lambda edge: not edge["active"])

    edges = lab.mqtt.values("oven/alarm")

    assert all(is_timestamp(edge.pop("time")) for edge in edges)
    assert sorted(edges[:2], key=lambda edge: edge["alarm"]) == [
        {"alarm": "door_open", "active": True}, {"alarm": "input_2_sensor_break", "active": True}]
    assert edges[2:] == [{"alarm": "door_open", "active": False}]


def test_a_write_from_modbus_tcp_has_a_result_too(plant):
    lab = plant()
    with modbus.Client(lab.modbus_port) as scada:
        scada.write(SETPOINT, 405)

    result = lab.mqtt.next("oven/result", since=0)

    assert is_timestamp(result.pop("time"))
    assert result == {"id": None, "command": "set", "source": "modbus-tcp 127.0.0.1", "ok": True,
                      "values": {"loops/temperature/setpoint": 40.5}}
