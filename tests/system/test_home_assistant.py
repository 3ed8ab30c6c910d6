"""Home Assistant's device discovery, against the real broker and a reading of its documentation."""

import json

import pytest

from rig.home_assistant import Device
from rig.process import wait_until

ON = {"home_assistant": True}
LIGHT, SETPOINT = 21, 60
DECIMALS = [{"name": "temperature", "decimals": 2}, {"name": "humidity", "decimals": 0}]
MODELS = {
    "ezt-570i": {"monitors": ["7-probe"], "customer_events": 2, "allow_limit_changes": True,
                 "options": ["defrost", "product_control", "condensation"]},
    "ezt-570s": {"temperature_unit": "F", "loops": ["temperature", "altitude", "product"]},
    "ezt-430i": {"loops": DECIMALS, "sim": {"decimals": [2, 0]}},
    "ezt-430i-f4": {},
}


def discover(lab):
    return Device(lab.client(prefix=None))


def wait_for_display(device, platform, name, wanted):
    entity = device.find(platform, name)
    wait_until(lambda: device.shown(entity) == wanted, f"{name} to show {wanted}", 90)


@pytest.mark.parametrize("model", MODELS)
def test_every_point_of_every_model_is_an_entity_that_shows_its_value(plant, model):
    lab = plant({"name": "oven", "model": model, **MODELS[model]}, mqtt=ON)

    device = discover(lab)

    shown = [(each, device.shown(each)) for each in device.entities if "state_topic" in each]
    for point in lab.mqtt.latest("oven/info")["points"]:
        value = lab.mqtt.latest("oven/" + point["in"])
        for key in point["path"].split("/"):
            value = value[key]
        unique_id = f"chamberd/lab/oven/{point['path']}"
        own = [(entity, display) for entity, display in shown if entity["unique_id"] == unique_id]
        settable = point["writable"] and point.get("min", 0) is not None
        assert own and any("command_topic" in entity for entity, _ in own) == settable, point
        if point["type"] != "list":
            assert all(display == value for _, display in own), point
    setpoint = device.find("number", "Temperature setpoint")
    assert setpoint["step"] == (0.01 if model == "ezt-430i" else 0.1)
    assert device.act(setpoint, -40.5)["values"] == {"loops/temperature/setpoint": -40.5}
    wait_for_display(device, "number", "Temperature setpoint", -40.5)
    assert device.act(device.find("switch", "Event chamber"), True)["ok"]
    wait_for_display(device, "switch", "Event chamber", True)


def test_numbers_switches_and_selects_reach_the_controller(plant):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "min": -40, "max": 125}]},
                mqtt=ON)
    device = discover(lab)
    setpoint = device.find("number", "Temperature setpoint")
    assert (setpoint["min"], setpoint["max"]) == (-40, 125)

    assert device.act(setpoint, -40)["ok"]
    assert device.act(device.find("switch", "Light"), True)["ok"]

    assert lab.simulator.writes() == [(SETPOINT, -400), (LIGHT, 1)]
    select = device.find("select", "Power recovery mode")
    assert device.act(select, select["options"][-1])["ok"]
    wait_for_display(device, "select", "Power recovery mode", select["options"][-1])


def test_buttons_load_and_steer_a_stored_profile_and_a_refusal_is_shown(plant, tmp_path):
    stored = tmp_path / "cold 'soak' {{ 1 }}.json"
    stored.write_text(json.dumps({"name": "COLD", "steps": [
        {"time": "1:00:00", "setpoints": {"temperature": -10}, "events": ["chamber"]}]}))
    lab = plant({"name": "oven", "loops": ["temperature"]}, mqtt=ON,
                config={"profile_dir": tmp_path, "state_dir": "state"})
    device = discover(lab)

    refusal = device.act(device.find("button", "Profile hold"))["error"]["message"]
    wait_for_display(device, "sensor", "Last command", f"profile/hold: {refusal}")
    for name in f"load {stored.name}", "start", "hold", "resume", "stop all off":
        assert device.act(device.find("button", f"Profile {name}"))["ok"], name
    assert lab.simulator.send("1 starts") == 1
    wait_for_display(device, "sensor", "Profile name", "COLD")
    wait_for_display(device, "sensor", "Profile transfer", "done")
    for button in device.entities:
        if button["platform"] == "button" and "load" not in button["name"]:
            assert device.act(button).get("error", {}).get("code") in (None, "wrong_state"), button

    stored.unlink()
    lab.mqtt.next(device.topic, lambda new: {"platform": "button"} in new["components"].values(),
                  since=0)


def test_alarms_show_together_and_one_by_one(plant):
    lab = plant(mqtt=ON)
    device = discover(lab)
    wait_for_display(device, "binary_sensor", "Any alarm", False)
    wait_for_display(device, "sensor", "Alarms", "clear")

    lab.simulator.send("1 alarm door_open on")

    wait_for_display(device, "binary_sensor", "Any alarm", True)
    assert [each["name"] for each in device.entities if each.get("device_class") == "problem"
            and device.shown(each)] == ["Any alarm", "Alarm door open"]
    for register in 55, 56, 57:
        lab.simulator.set(1, register, -1)
    alarms = device.find("sensor", "Alarms")
    wait_until(lambda: len(device.shown(alarms)) == 255, "more names than a state can hold")


def test_no_value_stays_on_display_once_it_is_not_true(plant):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "max": 125}]}, mqtt=ON,
                bus={"timeout_ms": 400})
    device = discover(lab)
    wait_until(device.is_available, "the device to be available")

    lab.simulator.set(1, SETPOINT, 1500)
    wait_for_display(device, "sensor", "Temperature setpoint", 150)
    wait_for_display(device, "number", "Temperature setpoint", None)
    lab.simulator.send("1 maintenance on")
    wait_for_display(device, "sensor", "Temperature", None)
    lab.simulator.send("1 off")
    wait_until(lambda: not device.is_available(), "a silent controller to be unavailable")
    lab.simulator.send("1 on")
    wait_until(device.is_available, "it to be back", 90)
    lab.gateway.kill()
    wait_until(lambda: not device.is_available(), "a dead gateway to be unavailable")


@pytest.mark.parametrize("model", MODELS)
def test_every_value_of_a_stale_state_is_unknown_and_no_alarm_turns_off(plant, model):
    lab = plant({"name": "oven", "model": model, **MODELS[model]}, mqtt=ON,
                bus={"timeout_ms": 4000})  # so that it is stale before it is offline
    device = discover(lab)
    alarm = "door_open" if "570" in model else "alarm_1"
    lab.simulator.send(f"1 alarm {alarm} on")
    wait_for_display(device, "binary_sensor", "Any alarm", True)

    lab.simulator.send("1 off")

    wait_for_display(device, "sensor", "Temperature", None)
    assert [each["name"] for each in device.entities
            if each.get("state_topic", "").endswith("/state")
            and device.shown(each) is not None] == ["Mode"]
    assert discover(lab).config == device.config


def test_the_range_follows_the_controllers_limits(plant):
    lab = plant({"name": "oven", "allow_limit_changes": True}, mqtt=ON)
    device = discover(lab)

    assert device.act(device.find("number", "Temperature limit high"), 100)["ok"]

    wait_until(lambda: discover(lab).find("number", "Temperature setpoint")["max"] == 100, "100")


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_it_is_sent_again_when_home_assistant_or_the_broker_comes_back(plant, version):
    lab = plant(mqtt={**ON, "version": version})
    lab.mqtt.latest("status", "online")
    client = lab.client(prefix=None)
    device = Device(client)
    mark = client.mark()

    client.publish("homeassistant/status", "online")

    assert client.next(device.topic, since=mark) == device.config
    lab.broker.restart()
    assert discover(lab).config == device.config


def test_a_read_only_chamber_offers_nothing_to_press(plant):
    lab = plant({"name": "oven", "read_only": True}, mqtt=ON)

    assert {each["platform"] for each in discover(lab).entities} == {"sensor", "binary_sensor"}


def test_without_the_key_nothing_is_published_for_it(plant):
    assert plant().mqtt.messages("homeassistant/#") == []
