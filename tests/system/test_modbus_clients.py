"""Modbus-TCP against clients that we did not write: mbpoll and pymodbus."""

import concurrent.futures
import contextlib
import re
import subprocess

from pymodbus.client import ModbusTcpClient
from pymodbus.mei_message import ReadDeviceInformationRequest

from rig.modbus import ILLEGAL_VALUE, NO_PATH
from rig.process import TIMEOUT

EVENTS = 22
SETPOINT = 60
ALARM_HIGH = 69
HUMIDITY_SETPOINT = 72


def mbpoll(lab, register, *values, count=None):
    """Reads once, or writes if there are values."""
    options = ["-0", "-1", "-o", 10, "-p", lab.modbus_port, "-a", 1, "-r", register]
    options += ["-c", count] if count else []
    return subprocess.run(["mbpoll", *map(str, [*options, "127.0.0.1", *values])],
                          capture_output=True, text=True, timeout=TIMEOUT)


def mbpoll_read(lab, register, count=1):
    run = mbpoll(lab, register, count=count)
    assert run.returncode == 0, run.stderr
    return [int(word) for word in re.findall(r"^\[\d+\]:\s+(\d+)", run.stdout, re.MULTILINE)]


@contextlib.contextmanager
def pymodbus(lab):
    client = ModbusTcpClient("127.0.0.1", lab.modbus_port, timeout=TIMEOUT)
    assert client.connect()
    with contextlib.closing(client):
        yield client


def test_mbpoll_reads_writes_and_understands_a_refusal(plant):
    lab = plant()
    assert mbpoll_read(lab, SETPOINT, 2) == [250, 230]
    assert mbpoll(lab, SETPOINT, 850).returncode == 0
    assert mbpoll(lab, ALARM_HIGH, 900, 50).returncode == 0
    assert mbpoll_read(lab, SETPOINT) == [850]
    assert "Illegal data value" in mbpoll(lab, SETPOINT, 2500).stderr
    lab.gateway.stop()
    assert lab.simulator.writes() == [(SETPOINT, 850), (ALARM_HIGH, 900), (ALARM_HIGH + 1, 50)]


def test_pymodbus_uses_every_function(plant):
    lab = plant()
    with pymodbus(lab) as client:
        assert client.read_holding_registers(SETPOINT, 2, slave=1).registers == [250, 230]
        assert client.write_register(SETPOINT, 850, slave=1).value == 850
        assert client.read_input_registers(SETPOINT, 1, slave=1).registers == [850]
        assert client.write_registers(ALARM_HIGH, [900], slave=1).count == 1
        masked = client.mask_write_register(address=EVENTS, and_mask=0xFFFE, or_mask=1, unit=1)
        assert (masked.and_mask, masked.or_mask) == (0xFFFE, 1)
        identity = client.execute(ReadDeviceInformationRequest(unit=1)).information
        assert (identity[0], identity[1]) == (b"CSZ", b"EZT-570S")
        assert client.write_register(SETPOINT, 2500, slave=1).exception_code == ILLEGAL_VALUE
        assert client.read_holding_registers(SETPOINT, 1, slave=9).exception_code == NO_PATH
    lab.gateway.stop()
    assert lab.simulator.writes() == [(SETPOINT, 850), (ALARM_HIGH, 900), (EVENTS, 1)]


def test_mbpoll_pymodbus_and_mqtt_command_one_chamber_at_the_same_time(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"})
    with pymodbus(lab) as client, concurrent.futures.ThreadPoolExecutor() as pool:
        by_mbpoll = pool.submit(mbpoll, lab, SETPOINT, 850)
        by_pymodbus = pool.submit(client.write_register, HUMIDITY_SETPOINT, 600, slave=1)
        by_mqtt = pool.submit(lab.mqtt.command, "oven/set", {"events": {"chamber": True}})
        while not by_mqtt.done():
            assert mbpoll_read(lab, SETPOINT) in ([250], [850])
        assert by_mbpoll.result().returncode == 0
        assert not by_pymodbus.result().isError()
        assert by_mqtt.result()["ok"]
        assert client.read_holding_registers(EVENTS, 1, slave=1).registers == [1]

    lab.mqtt.latest("oven/state", lambda state: state["loops"]["temperature"]["setpoint"] == 85
                    and state["loops"]["humidity"]["setpoint"] == 60)
    lab.gateway.stop()
    assert sorted(lab.simulator.writes()) == [(EVENTS, 1), (SETPOINT, 850),
                                              (HUMIDITY_SETPOINT, 600)]
