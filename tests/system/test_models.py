"""One flow, written for no model in particular, against each of the four."""

import pytest

from rig import modbus
from rig.profiles import KEEPS_STATE, ramps

WITH_DECIMALS = [{"name": "temperature", "decimals": 1}, {"name": "humidity", "decimals": 1}]
SIMULATORS_CODES = {"hold": 1111, "stop": 2222}
PROGRAM_BLOCKS = [[0] * 6 + [2, 0x5943, 0x4C43, 0x2045] + [0x2020] * 4, [0] * 14, [0] * 14]

# All that the flow has to be told: where the set point is, an alarm, and a form of profile.
MODELS = {
    "ezt-570i": {"keys": {}, "setpoint": 60, "alarm": "door_open"},
    "ezt-570s": {"keys": {}, "setpoint": 60, "alarm": "door_open"},
    "ezt-430i": {
        "keys": {"loops": WITH_DECIMALS, "program_codes": SIMULATORS_CODES},
        "setpoint": 36, "alarm": "alarm_2", "load": {"blocks": PROGRAM_BLOCKS}},
    "ezt-430i-f4": {"keys": {}, "setpoint": 300, "alarm": "alarm_2"},
}
LOAD_PATIENCE = 120


def chamber(model, name="oven", **keys):
    return {"name": name, "model": model, "events": ["chamber", "humidity"],
            **MODELS[model]["keys"], **keys}


def succeed(lab, topic, payload):
    result = lab.mqtt.command(f"oven/{topic}", payload)
    assert result["ok"], result


@pytest.mark.parametrize("model", MODELS)
def test_values_events_alarms_and_an_outage(plant, model):
    lab = plant(chamber(model))
    facts = MODELS[model]
    state = lab.mqtt.latest("oven/state")
    assert state["loops"]["temperature"].items() >= {"value": 23.0, "setpoint": 25.0}.items()
    assert (state["mode"], state["alarms"], state["profile"]["state"]) == ("ready", [], "stopped")
    points = {point["path"]: point for point in lab.mqtt.latest("oven/info")["points"]}
    assert points["loops/humidity/setpoint"].items() >= {"unit": "%RH", "writable": True}.items()

    succeed(lab, "set", {"loops": {"temperature": {"setpoint": -40.5}},
                         "events": {"chamber": True}})
    state = lab.mqtt.latest("oven/state")
    assert state["loops"]["temperature"]["setpoint"] == -40.5
    assert state["events"] == {"chamber": True, "humidity": False}
    assert lab.simulator.get(1, facts["setpoint"]) == -405

    written = lab.simulator.writes()
    for path, payload, code in [("loops/temperature/setpoint", "5000", "out_of_range"),
                                ("loops/temperature/value", "5", "forbidden"),
                                ("events/purge", "on", "unknown_point")]:
        assert lab.mqtt.command(f"oven/set/{path}", payload)["error"]["code"] == code
    assert lab.simulator.writes() == written

    with modbus.Client(lab.modbus_port) as scada:
        scada.write(facts["setpoint"], 600)
        assert scada.read(facts["setpoint"]) == [600]
        lab.mqtt.latest("oven/state", lambda now: now["loops"]["temperature"]["setpoint"] == 60)

        lab.simulator.send(f"1 alarm {facts['alarm']} on")
        lab.mqtt.latest("oven/state", lambda now: now["alarms"] == [facts["alarm"]])
        lab.simulator.send(f"1 alarm {facts['alarm']} off")
        succeed(lab, "cmd/alarms/reset", {})
        lab.mqtt.latest("oven/alarm", lambda edge: not edge["active"])

        lab.simulator.send("1 off")
        lab.mqtt.latest("oven/availability", "offline")
        assert scada.exception(modbus.read_pdu(facts["setpoint"])) == modbus.NO_RESPONSE


@pytest.mark.parametrize("model", MODELS)
def test_a_profile_is_loaded_started_held_resumed_and_stopped(plant, model):
    lab = plant(chamber(model), config=KEEPS_STATE)
    source = MODELS[model].get("load", {"profile": ramps("CYCLE", 2)})

    lab.mqtt.publish("oven/cmd/profile/load", {**source, "start": True, "step": 2})
    assert lab.mqtt.latest("oven/result", timeout=LOAD_PATIENCE)["ok"]

    assert lab.mqtt.latest("oven/transfer").items() >= {"state": "done", "sent": 3}.items()
    shown = {"name": "CYCLE", "step": 2, "steps": 2}
    lab.mqtt.latest("oven/state", lambda state: state["profile"].items() >= shown.items())
    refusal = lab.mqtt.command("oven/set/loops/temperature/setpoint", "30")
    assert refusal["error"]["code"] == "wrong_state"
    for verb, states in [("hold", ["hold"]), ("resume", ["running", "ramp"]),
                         ("stop", ["stopped"])]:
        succeed(lab, f"cmd/profile/{verb}", {})
        assert lab.mqtt.latest("oven/state")["profile"]["state"] in states
    assert lab.simulator.send("1 starts") == 1


def test_three_models_share_a_line_with_the_longest_pause(plant):
    names = {"hot": "ezt-570i", "cold": "ezt-570s", "small": "ezt-430i"}
    lab = plant(*(chamber(model, name) for name, model in names.items()))
    for name in names:
        assert lab.mqtt.command(f"{name}/set/loops/temperature/setpoint", "-5")["ok"]

    exchanges = lab.simulator.exchanges()
    assert lab.simulator.writes() == [(60, -50), (60, -50), (36, -50)]
    assert min(after.time - before.reply_end for before, after in zip(exchanges, exchanges[1:])
               if before.reply_end) >= 0.203


def test_a_refused_optional_register_nulls_that_point_alone(plant):
    lab = plant(chamber("ezt-430i-f4"), until="configured")
    lab.simulator.send("1 fault exception 2 function=3 register=103 count=all")
    lab.gateway.start()
    lab.wait_online("oven")

    state = lab.mqtt.latest("oven/state")
    assert state["loops"] == {"temperature": {"value": 23.0, "setpoint": 25.0, "output": None},
                              "humidity": {"value": 45.0, "setpoint": 50.0, "output": 0.0}}
    assert state["alarms"] == []
    with modbus.Client(lab.modbus_port) as scada:
        assert scada.read(100, 3) == [230, 0, 0]
        assert scada.exception(modbus.read_pdu(103)) == modbus.ILLEGAL_ADDRESS


def test_one_f4_client_edits_while_another_is_told_to_wait(plant):
    lab = plant(chamber("ezt-430i-f4"))
    with modbus.Client(lab.modbus_port) as first, modbus.Client(lab.modbus_port) as second:
        first.ask(modbus.write_many_pdu(4000, [1, 1, 3]))
        assert second.exception(modbus.write_pdu(4001, 2)) == modbus.BUSY
        assert lab.mqtt.command("oven/cmd/profile/start", {})["error"]["code"] == "busy"
        first.write(25, 0)
        assert bytes(second.read(3100, 7)) == b"CHAMBER"
    assert lab.simulator.writes() == [(4000, 1), (4001, 1), (4002, 3), (25, 0)]
