"""The gateway on its lines: the bytes, other people's slaves, and more than one of everything."""

import re
import sys

import pytest

from rig import modbus, pymodbus_slave
from rig.gateway import PATIENT_BUS
from rig.process import Process, wait_until

ONLINE_FLAG, EVENTS, CHAMBER_ALARMS = 0, 22, 57
SETPOINT, VALUE, LIMIT_HIGH, LIMIT_LOW = 60, 61, 64, 65
UNPOLLED = 150
AGE, FAILED_EXCHANGES = 9001, 9003
DOOR_OPEN = 1 << 9


def setpoint(value):
    return {"loops": {"temperature": {"setpoint": value}}}


def shows(**values):
    return lambda state: values.items() <= state["loops"]["temperature"].items()


def traced(lab, kind):
    frames = re.findall(rf" trace: line1: {kind} ([0-9a-f ]+)$", lab.gateway.log(), re.MULTILINE)
    return [bytes.fromhex(frame) for frame in frames]


def test_a_set_point_goes_out_as_the_manuals_frame_and_trace_logs_every_frame(plant):
    lab = plant(bus=PATIENT_BUS, until="configured", log_level="trace")
    line = lab.tap()
    lab.gateway.start()
    lab.wait_online("oven")

    assert lab.mqtt.command("oven/set", setpoint(20))["ok"]
    lab.gateway.stop()

    worked_example = bytes.fromhex("01 06 00 3C 00 C8 48 50")
    assert (worked_example, worked_example) in line.exchanges()
    assert list(zip(traced(lab, ">"), traced(lab, "<"), strict=True)) == line.exchanges()


def test_trace_logs_a_damaged_reply_too(plant):
    lab = plant(bus=PATIENT_BUS, until="configured", log_level="trace")
    line = lab.tap()
    lab.simulator.send("1 fault corrupt")

    lab.gateway.start()
    lab.wait_online("oven")

    _, damaged = line.exchanges()[0]
    assert traced(lab, "rejected") == [damaged.rstrip(b"\0")]
    assert damaged not in traced(lab, "<")


def test_it_reads_and_writes_a_pymodbus_slave(plant):
    lab = plant({"name": "oven", "model": "ezt-570i", "address": 17, "sim": None},
                until="configured")
    line = lab.tap()
    held = {ONLINE_FLAG: 1, EVENTS: 0b10, CHAMBER_ALARMS: DOOR_OPEN, SETPOINT: 400, VALUE: -328,
            LIMIT_HIGH: 1900, LIMIT_LOW: -700, UNPOLLED: 4321}
    words = [held.get(register, 0) & 0xFFFF for register in range(181)]
    with Process([sys.executable, pymodbus_slave.__file__, line.far_port, 17, *words], lab.folder,
                 "pymodbus") as slave:
        slave.wait_until(slave.stdout, "it was ready")
        lab.gateway.start()
        lab.wait_online("oven")

        assert lab.mqtt.latest("oven/state", shows(value=-32.8, setpoint=40))["alarms"] == [
            "door_open"]
        assert lab.mqtt.command("oven/set", {**setpoint(-40.5), "events": {"chamber": True}})["ok"]

        words[SETPOINT], words[EVENTS] = -405 & 0xFFFF, 0b11
        with modbus.Client(lab.modbus_port) as scada:
            assert scada.read(0, 125, unit=17) + scada.read(125, 56, unit=17) == words
        lab.gateway.stop()


def test_a_serial_device_server_works_and_is_taken_back_after_a_restart(plant, free_port):
    port = free_port()
    lab = plant({"name": "oven", "model": "ezt-570i"}, simulator={"tcp": port})
    assert lab.gateway.config["buses"][0]["port"] == f"tcp://127.0.0.1:{port}"
    assert lab.mqtt.command("oven/set", setpoint(85))["ok"]
    assert lab.simulator.writes() == [(SETPOINT, 850)]

    lab.simulator.stop()
    lab.mqtt.latest("oven/availability", "offline")
    lab.add_simulator("line1", ["1:ezt-570i,still"], tcp=port)

    lab.wait_online("oven")
    assert lab.mqtt.latest("oven/state")["loops"]["temperature"]["setpoint"] == 25
    assert lab.simulator.writes() == []


@pytest.mark.threaded
def test_several_buses_keep_their_addresses_apart_and_do_not_wait_for_each_other(plant):
    lab = plant({"name": "oven", "address": 1, "unit": 11, "model": "ezt-570i"},
                {"name": "fridge", "address": 1, "unit": 12, "bus": "line2"},
                {"name": "absent", "address": 1, "unit": 13, "bus": "line3", "sim": None},
                bus=PATIENT_BUS)
    ovens, fridges = lab.simulators["line1"], lab.simulators["line2"]
    assert lab.mqtt.latest("absent/availability") == "offline"

    with ovens.stalled(), modbus.Client(lab.modbus_port) as scada:
        lab.mqtt.publish("oven/set", {"expires_s": 60, **setpoint(85)})
        wait_until(lambda: scada.read(AGE, unit=11)[0] >= 15, "the oven's line to be stuck")
        scada.write(SETPOINT, -400, unit=12)
        assert scada.read(FAILED_EXCHANGES, unit=11) == [0], "the fridge waited for a time-out"

    assert lab.mqtt.latest("oven/result")["ok"] and lab.mqtt.latest("fridge/result")["ok"]
    lab.mqtt.latest("oven/state", shows(setpoint=85))
    lab.mqtt.latest("fridge/state", shows(setpoint=-40))
    assert (ovens.writes(), fridges.writes()) == ([(SETPOINT, 850)], [(SETPOINT, -400)])


def test_31_controllers_on_one_line_each_show_their_own_values_and_take_their_own_writes(plant):
    names = {address: f"oven{address}" for address in range(1, 32)}
    lab = plant(*names.values(), until="configured")
    for address in names:
        lab.simulator.set(address, VALUE, 10 * address)

    lab.gateway.start()
    lab.wait_online(*names.values())

    with modbus.Client(lab.modbus_port) as scada:
        for address, name in names.items():
            assert lab.mqtt.latest(f"{name}/state")["loops"]["temperature"]["value"] == address
            assert scada.read(VALUE, unit=address) == [10 * address]
        scada.write(SETPOINT, 160, unit=16)
    assert lab.mqtt.command("oven31/set", setpoint(31))["ok"]
    assert [(each.address, each.values) for each in lab.simulator.exchanges()
            if each.function == 6] == [(16, [160]), (31, [310])]


def test_one_silent_controller_of_four_leaves_the_port_open_and_is_taken_back(plant, tmp_path):
    others = {1: "a", 2: "b", 4: "d"}
    lab = plant("a", "b", "silent", "d", bus={"timeout_ms": 500}, until="configured")
    link = tmp_path / "port"
    link.symlink_to(lab.simulator.port)
    lab.gateway.config["buses"][0]["port"] = link
    lab.gateway.start()
    lab.wait_online("silent", *others.values())
    link.unlink()  # A port that is closed from now on cannot be opened again.
    mark = lab.mqtt.mark()

    lab.simulator.send("3 off")
    lab.mqtt.latest("silent/availability", "offline")
    for address in range(1, 5):
        lab.simulator.set(address, VALUE, 777)
    for name in others.values():
        lab.mqtt.latest(f"{name}/state", shows(value=77.7))
    lab.simulator.send("3 on")

    lab.wait_online("silent")
    assert lab.mqtt.latest("silent/state")["loops"]["temperature"]["value"] == 77.7
    assert [(each.topic, each.text) for each in lab.mqtt.messages("+/availability", mark)] == [
        ("silent/availability", "offline"), ("silent/availability", "online")]
