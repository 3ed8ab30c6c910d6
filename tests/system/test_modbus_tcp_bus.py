"""Controllers that are reached over Modbus-TCP: the simulator, pymodbus, and another gateway."""

import json
import sys

import pytest

from rig import modbus, pymodbus_slave
from rig.chamberctl import assert_fails, chamberctl, output
from rig.gateway import PATIENT_BUS
from rig.process import Process
from rig.simulator import Simulator

SETPOINT, VALUE, LIMIT_HIGH, LIMIT_LOW = 60, 61, 64, 65
BEHIND_A_GATEWAY = {"modbus_tcp": True}


def setpoint(value):
    return {"loops": {"temperature": {"setpoint": value}}}


def shows(value):
    return lambda state: state["loops"]["temperature"]["value"] == value


def client_of(simulator):
    return modbus.Client(int(simulator.port.rpartition(":")[2]))


def test_the_simulator_serves_one_client_and_answers_for_a_silent_controller(tmp_path):
    with Simulator(tmp_path, ["1:ezt-570s,still"], modbus_tcp=True) as simulator:
        with client_of(simulator) as first:
            assert [first.read(VALUE) for _ in range(3)] == [[230]] * 3
            with client_of(simulator) as second:
                assert second.socket.recv(1) == b""
            with pytest.raises(modbus.Refused, match="0B"):
                first.read(VALUE, unit=2)
            simulator.send("1 fault corrupt")
            with pytest.raises(modbus.Refused, match="0B"):
                first.read(VALUE)
            with pytest.raises(modbus.Refused, match="02"):
                first.read(5000)
        with client_of(simulator) as third:
            assert third.read(VALUE) == [230]
            third.socket.sendall(modbus.frame(modbus.read_pdu(VALUE), protocol=1))
            assert third.socket.recv(1) == b""


def test_behind_a_modbus_gateway_the_pauses_hold_and_0b_is_no_reply(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"}, {"name": "absent", "sim": None},
                simulator=BEHIND_A_GATEWAY, bus=PATIENT_BUS)
    assert lab.mqtt.command("oven/set", setpoint(-40.5))["ok"]
    assert lab.simulator.writes() == [(SETPOINT, -405)]
    lab.gateway.wait_for_log("got no reply, says the Modbus gateway (exception 0B)")
    assert lab.mqtt.command("absent/set", setpoint(20))["error"]["code"] == "offline"


def test_a_server_that_has_another_client_is_taken_once_that_has_left(plant):
    lab = plant(simulator=BEHIND_A_GATEWAY, until="configured")
    with client_of(lab.simulator):
        lab.gateway.start()
        lab.gateway.wait_for_log("the server hung up; check for another client")
    lab.wait_online("oven")


def test_the_log_says_that_a_device_server_in_raw_mode_needs_tcp(plant, tmp_path):
    # Not the plant's own simulator, since this one sees wrong frames.
    with Simulator(tmp_path, ["1:ezt-570s"], tcp=True) as raw:
        lab = plant({"name": "oven", "sim": None}, bus={"port": f"modbus-{raw.port}"})
        lab.gateway.wait_for_log("it answers RTU frames, not Modbus-TCP; write tcp://")
        assert "online" not in lab.mqtt.values("oven/availability")
        assert [(each.address, each.function) for each in raw.exchanges()] == [(1, 3)]
        lab.gateway.stop()
        run = chamberctl("scan", f"modbus-{raw.port}", "--addresses", "1", "--timeout-ms", 50)
        assert_fails(run, 1, "A device server in raw mode needs tcp://")


def test_the_log_says_that_a_modbus_tcp_server_needs_modbus_tcp(plant, tmp_path):
    with Simulator(tmp_path, ["1:ezt-570s"], modbus_tcp=True) as server:
        lab = plant({"name": "oven", "sim": None}, mqtt=None,
                    bus={"port": server.port.removeprefix("modbus-")})
        lab.gateway.wait_for_log("a Modbus-TCP server needs modbus-tcp://")


def test_it_reads_and_writes_a_pymodbus_server(plant, free_port):
    port = f"modbus-tcp://127.0.0.1:{free_port()}"
    lab = plant({"name": "oven", "address": 17, "sim": None}, bus={"port": port, **PATIENT_BUS},
                until="configured")
    held = {0: 1, SETPOINT: 400, VALUE: -328, LIMIT_HIGH: 1900, LIMIT_LOW: -700}
    words = [held.get(register, 0) & 0xFFFF for register in range(181)]
    with Process([sys.executable, pymodbus_slave.__file__, port, 17, *words], lab.folder,
                 "pymodbus") as server:
        server.wait_until(server.stdout, "it was ready")
        lab.gateway.start()
        lab.mqtt.latest("oven/state", shows(-32.8))
        assert lab.mqtt.command("oven/set", setpoint(-40.5))["ok"]
        with modbus.Client(int(port.rpartition(":")[2])) as witness:
            assert witness.read(SETPOINT, unit=17) == [-405 & 0xFFFF]
        lab.gateway.stop()


def test_a_scan_lists_a_server_that_ignores_the_unit_id_once(tmp_path, free_port):
    with Simulator(tmp_path, ["1:ezt-570s"]) as simulator:
        words = [simulator.get(1, register) & 0xFFFF for register in range(181)]
    port = f"modbus-tcp://127.0.0.1:{free_port()}"
    with Process([sys.executable, pymodbus_slave.__file__, port, 0, *words], tmp_path,
                 "pymodbus") as server:
        server.wait_until(server.stdout, "it was ready")
        [bus] = json.loads(output(chamberctl("scan", port)))["buses"]
    assert [each["address"] for each in bus["chambers"]] == [1]


def test_one_gateway_works_behind_another(plant):
    inner = plant(mqtt=None, bus=PATIENT_BUS)
    outer = plant({"name": "oven", "sim": None}, {"name": "unknown", "sim": None},
                  bus={"port": f"modbus-tcp://127.0.0.1:{inner.modbus_port}", **PATIENT_BUS})
    outer.mqtt.latest("oven/state", shows(23))
    assert outer.mqtt.command("oven/set", setpoint(85))["ok"]
    assert inner.simulator.writes() == [(SETPOINT, 850)]
    outer.gateway.wait_for_log("(exception 0A)")

    inner.gateway.stop()
    outer.mqtt.latest("oven/availability", "offline")
    inner.simulator.set(1, VALUE, 777)
    inner.gateway.start()
    outer.mqtt.latest("oven/state", shows(77.7))
    assert inner.simulator.writes() == [(SETPOINT, 850)]
