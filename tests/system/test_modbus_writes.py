"""Writing over Modbus-TCP: what reaches the wire, what is refused, and what goes on record."""

from rig.modbus import (BUSY, ILLEGAL_ADDRESS, ILLEGAL_VALUE, Client, mask_write_pdu,
                        write_many_pdu, write_pdu)
from rig.process import wait_until

EVENTS = 22
CHAMBER, HUMIDITY, PURGE = 1 << 0, 1 << 1, 1 << 3
SETPOINT = 60
VALUE = 61
LIMIT_HIGH = 64
ALARM_HIGH = 69
ALARM_LOW = 70  # The hysteresis follows, and cannot be negative.
THIRD_SETPOINT = 84


def outcome(lab, client, pdu, unit=1):
    """The exception that a write gets, and the result that MQTT shows for it."""
    since = lab.mqtt.mark()
    exception = client.exception(pdu, unit)
    result = lab.mqtt.next("+/result", since=since)
    assert (result["command"], result["source"]) == ("set", "modbus-tcp 127.0.0.1")
    return exception, result


def refusal(lab, client, pdu, unit=1):
    exception, result = outcome(lab, client, pdu, unit)
    return exception, None if result["ok"] else result["error"]["code"]


def test_a_write_reaches_the_controller_shows_in_the_next_read_and_has_a_result(plant):
    lab = plant()
    with Client(lab.modbus_port) as client:
        client.write(SETPOINT, -405)
        assert lab.simulator.get(1, SETPOINT) == -405
        assert client.read(SETPOINT) == [-405 & 0xFFFF]
    result = lab.mqtt.latest("oven/result")
    assert (result["ok"], result["id"], result["source"]) == (True, None, "modbus-tcp 127.0.0.1")
    assert result["values"] == {"loops/temperature/setpoint": -40.5}
    assert lab.simulator.writes() == [(SETPOINT, -405)]


def test_a_write_that_is_acknowledged_and_ignored_succeeds_but_its_result_fails(plant):
    lab = plant()
    lab.simulator.send("1 fault ignore function=6")
    with Client(lab.modbus_port) as client:
        assert refusal(lab, client, write_pdu(SETPOINT, 850)) == (None, "not_applied")
        assert client.read(SETPOINT) == [lab.simulator.get(1, SETPOINT)] != [850]


def test_function_16_goes_to_the_wire_as_function_6_and_is_answered_as_16(plant):
    lab = plant()
    with Client(lab.modbus_port) as client:
        assert client.ask(write_many_pdu(SETPOINT, [850])) == bytes([16, 0, SETPOINT, 0, 1])
        assert client.ask(write_many_pdu(ALARM_HIGH, [900, 50])) == bytes([16, 0, ALARM_HIGH, 0, 2])
        assert client.read(ALARM_HIGH, 2) == [900, 50]
    lab.mqtt.latest("oven/result", lambda result: result["ok"] and result["values"] == {
        "loops/temperature/alarm/high": 90.0, "loops/temperature/alarm/low": 5.0})
    assert lab.simulator.writes() == [(SETPOINT, 850), (ALARM_HIGH, 900), (ALARM_LOW, 50)]


def test_function_22_keeps_an_event_that_was_switched_at_the_panel(plant):
    # Polls are rare, so that only a fresh read can show the panel's change.
    lab = plant({"name": "oven", "events": ["chamber", "humidity", "purge"], "poll_ms": 10000})
    with Client(lab.modbus_port) as client:
        lab.simulator.set(1, EVENTS, HUMIDITY)
        purge_on = mask_write_pdu(EVENTS, 0xFFFF ^ PURGE, PURGE)
        assert client.ask(purge_on) == purge_on
        assert lab.simulator.get(1, EVENTS) == HUMIDITY | PURGE
        lab.mqtt.latest("oven/result")

        # The bit for the chamber has no effect, because the AND mask keeps that one.
        humidity_off = mask_write_pdu(EVENTS, 0xFFFF ^ HUMIDITY, CHAMBER)
        assert client.ask(humidity_off) == humidity_off
        assert client.read(EVENTS) == [lab.simulator.get(1, EVENTS)] == [PURGE]


def test_function_6_replaces_a_whole_word_of_events(plant):
    lab = plant()
    lab.simulator.set(1, EVENTS, HUMIDITY)
    with Client(lab.modbus_port) as client:
        wait_until(lambda: client.read(EVENTS) == [HUMIDITY], "the change at the panel")
        client.write(EVENTS, CHAMBER)
    assert lab.simulator.get(1, EVENTS) == CHAMBER


def test_writes_to_units_0_and_255_go_to_the_only_chamber_and_are_never_broadcast(plant):
    lab = plant({"name": "oven", "address": 7})
    with Client(lab.modbus_port) as client:
        client.write(SETPOINT, 300, unit=0)
        client.write(SETPOINT, 310, unit=255)
        assert [client.read(SETPOINT, unit=unit) for unit in (0, 7, 255)] == [[310]] * 3
    lab.gateway.stop()
    assert lab.simulator.writes(7) == [(SETPOINT, 300), (SETPOINT, 310)]
    assert {each.address for each in lab.simulator.exchanges()} == {7}


def test_bad_writes_get_their_exception_and_a_result_and_stay_off_the_wire(plant):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "max": 125}, "humidity"]},
                {"name": "exhibit", "read_only": True})
    forbidden = (ILLEGAL_ADDRESS, "forbidden")
    unknown = (ILLEGAL_ADDRESS, "unknown_point")
    out_of_range = (ILLEGAL_VALUE, "out_of_range")
    cases = {
        "register 0": (write_pdu(0, 1), 1, forbidden),
        "a read-only register": (write_pdu(VALUE, 300), 1, forbidden),
        "a locked limit": (write_pdu(LIMIT_HIGH, 1000), 1, forbidden),
        "a read-only chamber": (write_pdu(SETPOINT, 300), 2, forbidden),
        "an unfitted loop": (write_pdu(THIRD_SETPOINT, 300), 1, unknown),
        "an unfitted event": (write_pdu(EVENTS, PURGE), 1, unknown),
        "an unfitted event by mask": (mask_write_pdu(EVENTS, 0xFFFF ^ PURGE, PURGE), 1, unknown),
        "outside the map": (write_pdu(5000, 1), 1, unknown),
        "a register of the gateway": (write_pdu(9000, 1), 1, unknown),
        "above the configured limit": (write_pdu(SETPOINT, 1251), 1, out_of_range),
        "below the controller's limit": (write_pdu(SETPOINT, -701), 1, out_of_range),
        "out of range by mask": (mask_write_pdu(SETPOINT, 0x00FF, 0x7F00), 1, out_of_range),
        "one read-only register of two": (write_many_pdu(SETPOINT, [300, 300]), 1, forbidden),
        "one bad value of two": (write_many_pdu(ALARM_LOW, [50, -1]), 1, out_of_range),
        "no registers": (write_many_pdu(SETPOINT, []), 1, (ILLEGAL_VALUE, "invalid")),
    }
    with Client(lab.modbus_port) as client:
        assert ({name: refusal(lab, client, pdu, unit) for name, (pdu, unit, _) in cases.items()}
                == {name: expected for name, (_, _, expected) in cases.items()})
    assert len(lab.mqtt.messages("+/result")) == len(cases)
    lab.gateway.stop()
    assert lab.simulator.writes() == []


def test_a_write_to_register_0_or_a_locked_limit_is_refused_with_its_cause(plant):
    lab = plant()
    with Client(lab.modbus_port) as client:
        for register, cause in (0, "register 0 is the controller's own"), (LIMIT_HIGH, "locked"):
            for pdu in (write_pdu(register, 1), write_many_pdu(register, [1]),
                        mask_write_pdu(register, 0xFFFE, 1)):
                exception, result = outcome(lab, client, pdu)
                assert exception == ILLEGAL_ADDRESS
                assert cause in result["error"]["message"]
    lab.gateway.stop()
    assert lab.simulator.writes() == []


def test_a_busy_controller_is_not_written_to(plant):
    lab = plant(until="configured")
    lab.simulator.send("1 busy on")
    lab.gateway.start()
    lab.wait_online("oven")
    with Client(lab.modbus_port) as client:
        exception, result = outcome(lab, client, write_pdu(SETPOINT, 300))
    assert (exception, result["error"]["code"]) == (BUSY, "busy")
    assert "busy loading a profile" in result["error"]["message"]
    lab.gateway.stop()
    assert lab.simulator.writes() == []


def test_the_controllers_own_exception_to_a_write_is_passed_on(plant):
    lab = plant()
    lab.simulator.send("1 fault exception 2 function=6")
    with Client(lab.modbus_port) as client:
        assert refusal(lab, client, write_pdu(SETPOINT, 300)) == (2, "refused")
