"""The rules of docs/freshness.md, on every front end at once.

These assert order and causes. The deadlines are tested on the virtual clock, in tests/unit.
"""

import re
from datetime import datetime

import pytest

from rig import modbus
from rig.process import wait_until

ALARMS, SENSOR_ALARMS, TEMPERATURE, HUMIDITY, LIGHT, BUSY = 57, 55, 61, 73, 21, 180
DOOR_OPEN = 1 << 9
ONLINE, AGE = 9000, 9001
DEVICE_FAILURE, OFFLINE = 0x04, modbus.NO_RESPONSE


@pytest.fixture
def start(web_plant):
    """Starts a plant with all front ends. Its `scada` is a Modbus-TCP client."""
    labs = []

    def start_plant(*chambers, **options):
        lab = web_plant(*chambers, mqtt={}, modbus_tcp={}, **options)
        lab.scada = modbus.Client(lab.modbus_port)
        labs.append(lab)
        return lab

    yield start_plant
    for lab in labs:
        lab.scada.close()


def temperature(state):
    return state["loops"]["temperature"]["value"]


def has_no_temperature(state):
    return temperature(state) is None


def leaves(tree):
    for value in tree.values():
        yield from leaves(value) if isinstance(value, dict) else [value]


def values_in(state):
    return list(leaves({key: value for key, value in state.items()
                        if key not in ("time", "seq", "mode")}))


def seconds(text):
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()


def chambers_in_metrics(lab, path):
    return re.findall(rf'^chamberd_point_value{{chamber="(\w+)",path="{path}"',
                      lab.web.get("/metrics").text, re.M)


def assert_no_temperature(lab, exception, name="oven", unit=1):
    lab.mqtt.latest(f"{name}/state", has_no_temperature)
    assert has_no_temperature(lab.web.get(f"/api/chambers/{name}/state").json)
    assert lab.scada.exception(modbus.read_pdu(TEMPERATURE), unit) == exception
    assert name not in chambers_in_metrics(lab, "loops/temperature/value")


def assert_temperature(lab, degrees):
    lab.mqtt.latest("oven/state", lambda state: temperature(state) == degrees)
    assert temperature(lab.web.get("/api/chambers/oven/state").json) == degrees
    assert lab.scada.read(TEMPERATURE) == [10 * degrees]
    assert chambers_in_metrics(lab, "loops/temperature/value") == ["oven"]


def assert_trend_ends_at(lab, name, last_read):
    """Waits for a slot that began after the last read to be over. None such may have a value."""
    def later_slots():
        trend = lab.web.get(f"/api/chambers/{name}/trend?span=15m").json
        slots = trend["loops"]["temperature"]["high"]
        count = int((last_read - seconds(trend["from"])) // trend["step_s"]) + 1
        assert 23 in slots[:count]
        return slots[count:] if len(slots) > count + 1 else None

    assert set(wait_until(later_slots, "the trend to go on")) == {None}


def assert_seq_is_honest(states):
    """A repeat is the same state, and a new `seq` has a newer reading or other values."""
    for before, after in zip(states, states[1:]):
        assert after["seq"] - before["seq"] == ({**after, "seq": 0} != {**before, "seq": 0})


def test_a_silent_line_has_no_live_value_long_before_its_chambers_are_offline(start):
    names = [f"c{address}" for address in range(1, 13)]
    lab = start(*names)
    assert lab.web.get("/readyz").status == 200
    assert chambers_in_metrics(lab, "loops/temperature/value") == names
    stale_after = lab.mqtt.latest("c1/info")["stale_after_s"]

    for address in range(1, 13):
        lab.simulator.send(f"{address} off")

    lab.mqtt.latest("c12/state", has_no_temperature)
    shown = lab.web.status()["chambers"]
    assert {each["quality"] for each in shown} <= {"stale", "offline"}
    assert min(each["age_s"] for each in shown) < stale_after, "the silence did it, not the age"
    stale = [each for each in shown if each["quality"] == "stale"]
    assert len(stale) >= 10
    assert chambers_in_metrics(lab, '[^"]*') == []
    ready = lab.web.get("/readyz")
    assert ready.status == 503 and len(ready.text.splitlines()) >= len(names)
    for each in stale:
        state = lab.mqtt.latest(f"{each['name']}/state", has_no_temperature)
        assert set(values_in(state)) == set(values_in(each["state"])) == {None}
        assert lab.scada.exception(modbus.read_pdu(TEMPERATURE), each["address"]) == OFFLINE
        assert lab.scada.read(ONLINE, unit=each["address"]) == [0]

    def with_a_heartbeat():
        for name in names:
            states = [*filter(has_no_temperature, lab.mqtt.values(f"{name}/state"))]
            if len(states) > 1:
                return name, states

    name, (first, repeat, *_) = wait_until(with_a_heartbeat, "a heartbeat")
    assert repeat == first
    assert_trend_ends_at(lab, name, seconds(first["time"]))
    for name in names:
        assert_seq_is_honest(lab.mqtt.values(f"{name}/state"))


def test_switching_off_half_of_a_line_leaves_the_other_half_live(start):
    names = [f"c{address}" for address in range(1, 9)]
    lab = start(*names)
    mark = lab.mqtt.mark()

    for address in range(1, 5):
        lab.simulator.send(f"{address} off")

    def half_is_offline():
        qualities = [each["quality"] for each in lab.web.status()["chambers"]]
        assert qualities[4:] == ["good"] * 4
        assert [lab.scada.read(TEMPERATURE, unit=unit) for unit in range(5, 9)] == [[230]] * 4
        return qualities[:4] == ["offline"] * 4

    wait_until(half_is_offline, "four chambers to be offline", 90)
    for name in names[4:]:
        assert "offline" not in lab.mqtt.values(f"{name}/availability", mark)
        assert {temperature(state) for state in lab.mqtt.values(f"{name}/state")} == {23}
    assert chambers_in_metrics(lab, "loops/temperature/value") == names[4:]
    assert lab.web.get("/readyz").text.splitlines() == [f"{n} is offline" for n in names[:4]]


@pytest.mark.parametrize("condition, mode", [("maintenance", "maintenance"), ("busy", "loading")])
def test_a_frozen_controller_has_no_measured_values_and_their_age_grows(start, condition, mode):
    lab = start({"name": "oven", "model": "ezt-570i"})
    assert_temperature(lab, 23)

    lab.simulator.send(f"1 {condition} on")

    frozen = lab.mqtt.latest("oven/state", lambda state: state["mode"] == mode)
    assert has_no_temperature(frozen) and frozen["loops"]["temperature"]["setpoint"] == 25
    assert_no_temperature(lab, modbus.BUSY)
    wait_until(lambda: lab.scada.read(BUSY) == [1], "register 180 to be served")
    online, age = lab.scada.read(ONLINE, 2)
    shown = lab.web.wait_for("oven", lambda shown: shown["age_s"] > age / 10 + 4)
    assert (online, shown["quality"]) == (1, "frozen")
    assert lab.scada.read(AGE)[0] >= age + 40
    assert shown["state"]["time"] == frozen["time"]
    assert lab.mqtt.next("oven/state") == frozen
    assert_trend_ends_at(lab, "oven", seconds(frozen["time"]))

    lab.simulator.send(f"1 {condition} off")
    assert_temperature(lab, 23)
    assert lab.scada.read(AGE)[0] < age + 40
    assert_seq_is_honest(lab.mqtt.values("oven/state"))


def test_a_broken_sensor_gives_no_reading(start):
    lab = start()

    lab.simulator.send("1 alarm input_1_sensor_break on")

    assert_no_temperature(lab, DEVICE_FAILURE)
    lab.simulator.set(1, TEMPERATURE, 0x7FFF)
    count = TEMPERATURE - SENSOR_ALARMS + 1
    wait_until(lambda: lab.scada.read(SENSOR_ALARMS, count)[::count - 1] == [1, 0x7FFF],
               "the raw word to be served beside its alarm")
    assert lab.scada.read(HUMIDITY) == [450]
    assert chambers_in_metrics(lab, "loops/humidity/value") == ["oven"]
    assert lab.web.status()["chambers"][0]["quality"] == "good"

    lab.simulator.send("1 alarm input_1_sensor_break off")
    lab.mqtt.latest("oven/state", lambda state: state["alarms"] == [])
    assert_no_temperature(lab, DEVICE_FAILURE)
    lab.simulator.set(1, TEMPERATURE, 240)
    assert_temperature(lab, 24)
    assert {temperature(state) for state in lab.mqtt.values("oven/state")} == {23, None, 24}


@pytest.mark.parametrize("word", [0, -1])
def test_a_blank_reply_is_no_reading_and_changes_no_alarm(start, word):
    lab = start()
    lab.simulator.send("1 alarm door_open on")
    lab.mqtt.latest("oven/state", lambda state: state["alarms"] == ["door_open"])
    mark = lab.mqtt.mark()

    lab.simulator.send(f"1 fault fill {word} count=all")

    assert_no_temperature(lab, modbus.BUSY)
    shown = lab.web.wait_for("oven", lambda shown: shown["quality"] == "frozen")
    assert shown["active_alarms"] == ["door_open"]
    with pytest.raises(modbus.Refused, match="06"):
        wait_until(lambda: lab.scada.read(ALARMS) != [DOOR_OPEN], "the alarms to be read again")
    lab.simulator.send("1 clear")
    assert_temperature(lab, 23)
    states = lab.mqtt.values("oven/state", mark)
    assert {temperature(state) for state in states} == {None, 23}
    assert all(state["alarms"] in (None, ["door_open"]) for state in states)
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True]


def test_a_chamber_that_comes_back_is_online_only_with_everything_read(start):
    lab = start({"name": "oven", "model": "ezt-570i"}, {"name": "fridge", "model": "ezt-570i"},
                bus={"timeout_ms": 400})
    lab.simulator.send("1 alarm door_open on")
    before = lab.mqtt.latest("oven/state", lambda state: state["alarms"] == ["door_open"])
    lab.simulator.send("1 off")
    lab.mqtt.latest("oven/availability", "offline")
    assert lab.web.status()["chambers"][0]["active_alarms"] == ["door_open"]
    lab.simulator.set(1, LIGHT, 1)
    mark = lab.mqtt.mark()

    lab.simulator.send("1 on")

    shown = lab.web.wait_for("oven", lambda shown: shown["online"], 90)
    assert lab.scada.read(LIGHT) == [1]
    assert values_in(shown["state"]) == values_in({**before, "light": True})
    assert None not in values_in(lab.web.get("/api/chambers/oven/settings").json)
    lab.mqtt.latest("oven/availability", "online")
    heard = lab.mqtt.messages("oven/#", mark)
    topics = [message.topic for message in heard]
    assert {"oven/state", "oven/settings"} <= set(topics[:topics.index("oven/availability")])
    assert values_in(heard[topics.index("oven/state")].value) == values_in(shown["state"])
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True]
