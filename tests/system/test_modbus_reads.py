"""Reading over Modbus-TCP: the image, units, identification and the gateway's own registers."""

import contextlib
import subprocess
import time

from rig.modbus import (ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, NO_PATH, NO_RESPONSE, Client, read_pdu,
                        write_pdu)
from rig.process import program, wait_until

SETPOINT = 60
VALUE = 61
UNPOLLED = 150  # belongs to a monitor that is not fitted
CLOCK = range(1, 5)
ONLINE, AGE, GOOD_EXCHANGES, FAILED_EXCHANGES = range(9000, 9004)
IDENTIFY = bytes([43, 14, 1, 0])

POLL_SPACING_S = 0.5
SETTINGS_PERIOD_S = 20


def reads_of(simulator, register):
    return [each for each in simulator.exchanges()
            if each.function == 3 and each.register <= register < each.register + each.count]


def test_the_whole_control_range_reads_as_the_controller_holds_it(plant):
    lab = plant()
    lab.simulator.set(1, UNPOLLED, -1234)
    with Client(lab.modbus_port) as client:
        words = client.read(0, 125) + client.read(125, 56)
    steady = [register for register in range(181) if register not in CLOCK]
    assert ({register: words[register] for register in steady}
            == {register: lab.simulator.get(1, register) & 0xFFFF for register in steady})


def test_function_4_reads_the_same_registers_as_3_and_they_follow_the_controller(plant):
    lab = plant()
    lab.simulator.set(1, SETPOINT, 777)
    with Client(lab.modbus_port) as client:
        wait_until(lambda: client.read(SETPOINT, function=3) == [777], "the new set point")
        assert client.read(SETPOINT, function=4) == [777]
    assert {each.function for each in lab.simulator.exchanges()} == {3}


def test_what_does_not_exist_gets_an_exception_and_the_connection_lives_on(plant):
    lab = plant()
    cases = {
        "beyond the map": (read_pdu(181), 1, ILLEGAL_ADDRESS),
        "across the end of the map": (read_pdu(180, 2), 1, ILLEGAL_ADDRESS),
        "into the gateway's registers": (read_pdu(8999, 2), 1, ILLEGAL_ADDRESS),
        "out of the gateway's registers": (read_pdu(9003, 2), 1, ILLEGAL_ADDRESS),
        "around the address space": (read_pdu(0xFFFF, 2), 1, ILLEGAL_ADDRESS),
        "read coils": (read_pdu(0, function=1), 1, ILLEGAL_FUNCTION),
        "write a coil": (bytes([5, 0, 21, 0xFF, 0]), 1, ILLEGAL_FUNCTION),
        "read and write": (bytes([23, 0, 60, 0, 1, 0, 60, 0, 1, 2, 0, 1]), 1, ILLEGAL_FUNCTION),
        "another interface of function 43": (bytes([43, 13, 0, 0]), 1, ILLEGAL_FUNCTION),
        "read an unknown unit": (read_pdu(SETPOINT), 2, NO_PATH),
        "write an unknown unit": (write_pdu(SETPOINT, 300), 2, NO_PATH),
        "an unknown unit's gateway registers": (read_pdu(ONLINE), 2, NO_PATH),
    }
    with Client(lab.modbus_port) as client:
        assert ({name: client.exception(pdu, unit) for name, (pdu, unit, _) in cases.items()}
                == {name: exception for name, (_, _, exception) in cases.items()})
    assert lab.simulator.writes() == []


def test_units_are_as_configured_and_0_and_255_mean_none_of_several(plant):
    lab = plant({"name": "oven", "unit": 17}, "fridge", {"name": "hidden", "unit": None})
    lab.simulator.set(1, SETPOINT, 111)
    lab.simulator.set(2, SETPOINT, 222)
    with Client(lab.modbus_port) as client:
        wait_until(lambda: client.read(SETPOINT, unit=17) == [111], "the oven's set point")
        wait_until(lambda: client.read(SETPOINT, unit=2) == [222], "the fridge's set point")
        for unit in (0, 1, 3, 255):
            assert client.exception(read_pdu(SETPOINT), unit) == NO_PATH
            assert client.exception(write_pdu(SETPOINT, 300), unit) == NO_PATH
    assert lab.simulator.writes() == []


def test_identification_gives_vendor_model_and_the_gateways_version(plant):
    lab = plant()
    version = subprocess.check_output([program("chamberd"), "--version"]).split()[-1]
    objects = [bytes([number, len(text)]) + text
               for number, text in enumerate([b"CSZ", b"EZT-570S", version])]
    with Client(lab.modbus_port) as client:
        assert client.ask(IDENTIFY) == bytes([43, 14, 1, 0x81, 0, 0, 3]) + b"".join(objects)
        assert client.ask(bytes([43, 14, 4, 1])) == bytes([43, 14, 4, 0x81, 0, 0, 1]) + objects[1]
        assert client.exception(bytes([43, 14, 4, 3])) == ILLEGAL_ADDRESS


def test_an_unpolled_register_is_read_from_the_wire_once_and_then_from_the_image(plant):
    lab = plant()
    lab.simulator.set(1, UNPOLLED, 4321)
    assert reads_of(lab.simulator, UNPOLLED) == []
    began = time.monotonic()
    for _ in range(20):
        with Client(lab.modbus_port) as client:
            assert client.read(UNPOLLED) == [4321]
    reads = wait_until(lambda: reads_of(lab.simulator, UNPOLLED), "the read to be on record")
    refreshes = (time.monotonic() - began) // SETTINGS_PERIOD_S
    assert len(reads) <= 1 + refreshes


def test_failed_reads_of_unpolled_registers_leave_the_chamber_online(plant):
    lab = plant(bus={"timeout_ms": 500})
    since = lab.mqtt.mark()
    lab.simulator.send("1 fault lose count=all register=120-178")
    with Client(lab.modbus_port) as client:
        for register in (125, 140, 155, 170):
            assert client.exception(read_pdu(register)) == NO_RESPONSE
            assert client.read(ONLINE) == [1]
        assert client.read(FAILED_EXCHANGES)[0] > 0
        lab.simulator.set(1, SETPOINT, 777)
        wait_until(lambda: client.read(SETPOINT) == [777], "polling to go on")
    assert lab.mqtt.values("oven/availability", since) == []


def test_the_controllers_own_exception_to_a_read_is_passed_on(plant):
    lab = plant()
    lab.simulator.send(f"1 fault exception 3 count=all register={UNPOLLED}")
    with Client(lab.modbus_port) as client:
        assert client.exception(read_pdu(UNPOLLED)) == 3


def test_many_clients_add_no_traffic_to_the_wire(plant):
    lab = plant()
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Client(lab.modbus_port)) for _ in range(64)]
        began = time.monotonic()
        for client in clients * 20:
            assert client.read(VALUE) == [230]
        ended = time.monotonic()
    meanwhile = [each for each in lab.simulator.exchanges() if began <= each.time <= ended]
    assert len(meanwhile) <= 1 + (ended - began) / POLL_SPACING_S
    assert (VALUE, 1) not in {(each.register, each.count) for each in meanwhile}


def test_an_offline_chamber_gives_0b_and_never_old_values(plant):
    lab = plant(bus={"timeout_ms": 500})
    with Client(lab.modbus_port) as client:
        lab.simulator.set(1, UNPOLLED, 1)
        assert client.read(UNPOLLED) == [1]
        lab.simulator.send("1 off")
        lab.mqtt.latest("oven/availability", "offline")
        for pdu in (read_pdu(SETPOINT), read_pdu(UNPOLLED), write_pdu(SETPOINT, 300), IDENTIFY):
            assert client.exception(pdu) == NO_RESPONSE

        lab.simulator.set(1, SETPOINT, 777)
        lab.simulator.set(1, UNPOLLED, 2)
        lab.simulator.send("1 on")
        wait_until(lambda: client.exception(read_pdu(SETPOINT)) is None, "the chamber's return")
        assert client.read(SETPOINT) == [777]
        assert client.read(UNPOLLED) == [2]
    assert lab.simulator.writes() == []


def test_the_gateways_registers_follow_a_chamber_that_goes_offline(plant):
    began = time.monotonic()
    lab = plant(bus={"timeout_ms": 500})
    with Client(lab.modbus_port) as client:
        online, age, good, failed = client.read(ONLINE, 4)
        assert online == 1
        assert age <= (time.monotonic() - began) * 10
        wait_until(lambda: client.read(GOOD_EXCHANGES)[0] > good, "another good exchange")

        lab.simulator.send("1 off")
        silent_since = time.monotonic()
        wait_until(lambda: client.read(ONLINE) == [0], "the chamber to be offline")
        silence = time.monotonic() - silent_since
        assert client.read(AGE)[0] >= silence * 10 - 2
        assert client.read(FAILED_EXCHANGES)[0] >= failed + 3


def test_a_chamber_that_has_never_answered_has_the_greatest_age(plant):
    lab = plant({"name": "oven", "sim": None}, mqtt=None)
    with Client(lab.modbus_port) as client:
        assert client.read(ONLINE, 3) == [0, 65535, 0]
        assert client.exception(read_pdu(SETPOINT)) == NO_RESPONSE
