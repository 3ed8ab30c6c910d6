"""The gateway in front of what a real EZT-570i held and said."""

import json
import struct

from rig import modbus
from rig.gateway import PATIENT_BUS
from rig.samples import sample

REAL_CHAMBER = {"name": "oven", "model": "ezt-570i", "options": ["condensation"],
                "loops": ["temperature", "humidity", "product"]}


def recorded_exchanges():
    lines = sample("ezt-570i-frames.txt").read_text().splitlines()
    return [tuple(map(bytes.fromhex, line.split())) for line in lines if not line.startswith("#")]


def some_of(tree, *keys):
    return {key: tree[key] for key in keys}


def test_a_stopped_chambers_registers_are_published_and_served(plant):
    path = sample("ezt-570i-registers.json")
    lab = plant({**REAL_CHAMBER, "sim": {"registers": path}})

    state, settings = lab.mqtt.latest("oven/state"), lab.mqtt.latest("oven/settings")

    loops = state["loops"]
    assert loops["temperature"] == {"value": 21.4, "setpoint": -5.0, "output": -100.0}
    assert (loops["humidity"]["value"], loops["product"]["value"]) == (51.9, 22.6)
    assert some_of(settings["loops"]["temperature"], "limit_low", "limit_high") == {
        "limit_low": -20.0, "limit_high": 60.0}
    assert some_of(state["profile"], "state", "step", "step_remaining_s") == {
        "state": "stopped", "step": None, "step_remaining_s": None}
    assert settings["condensation"]["monitor_mode"] == "unknown_0"
    with modbus.Client(lab.modbus_port) as scada:
        assert scada.read(0, 125) + scada.read(125, 56) == [
            word & 0xFFFF for word in json.loads(path.read_text())]


def test_a_running_chambers_frames_are_ours_byte_for_byte_and_are_decoded(plant, tmp_path):
    light_on, light_off, *_, first_block = recorded_exchanges()
    registers = json.loads(sample("ezt-570i-registers.json").read_text())
    registers[:60] = struct.unpack(">60h", first_block[1][3:-2])
    path = tmp_path / "registers.json"
    path.write_text(json.dumps(registers))
    # The recorded master read the manual's blocks of 60.
    lab = plant({**REAL_CHAMBER, "sim": {"registers": path}}, until="configured",
                bus={**PATIENT_BUS, "aligned_reads": True})
    line = lab.tap()

    lab.gateway.start()
    lab.wait_online("oven")

    assert first_block in line.exchanges()
    state = lab.mqtt.latest("oven/state")
    assert some_of(state, "mode", "light", "alarms") == {
        "mode": "ready", "light": True, "alarms": []}
    assert state["events"]["chamber"] is True
    assert state["condensation"]["dew_point"] == 28.7
    profile = {"state": "soak", "name": "GALAXY", "step": 4, "steps": 10, "step_remaining_s": 1031,
               "started": "2018-06-15T13:30", "ends": "2018-06-16T03:55"}
    assert some_of(state["profile"], *profile) == profile
    assert state["profile"]["targets"]["temperature"] == 50.0
    assert lab.mqtt.latest("oven/settings")["clock"] == "2018-06-15T16:23:06"

    for light in False, True:
        assert lab.mqtt.command("oven/set", {"light": light})["ok"]
    writes = [exchange for exchange in line.exchanges() if exchange[0][1] == 6]
    assert writes == [light_off, light_on]
