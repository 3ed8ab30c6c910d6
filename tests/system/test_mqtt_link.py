"""The connection to the broker, and that nothing stale looks live across its faults."""

import signal

import pytest

from rig import modbus
from rig.gateway import PATIENT_BUS
from rig.process import TIMEOUT, wait_until
from rig.relay import relayed_plants
from rig.systemd import hung_loop

LIGHT, SETPOINT, VALUE, ALARM_WORD = 21, 60, 61, 57
ONLINE = 9000

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def relayed(plant):
    with relayed_plants(plant) as start:
        yield start


def presence(lab, since):
    """What was said after a mark about being online, with the states in their place."""
    return [message.topic if message.topic == "oven/state" else f"{message.topic} {message.text}"
            for message in lab.mqtt.messages(since=since)
            if message.topic in ("status", "oven/availability", "oven/state")]


def without_states(said):
    return [each for each in said if each != "oven/state"]


def temperature(state):
    return state["loops"]["temperature"]["value"]


@both_versions
def test_a_stopped_gateway_shows_everything_offline(plant, version):
    lab = plant("oven", "fridge", mqtt={"version": version})

    lab.gateway.stop()

    lab.mqtt.hear_out_stop()
    late = lab.client()
    assert late.values("+/availability") + late.values("status") == ["offline"] * 3
    assert "not acknowledged" not in lab.gateway.log()


@both_versions
def test_what_a_killed_gateway_left_online_is_corrected_before_its_status(plant, version):
    lab = plant(mqtt={"version": version})
    lab.gateway.kill()
    lab.mqtt.latest("status", "offline")
    assert lab.client().values("status") == ["offline"]
    lab.simulator.send("1 off")
    mark = lab.mqtt.mark()

    lab.gateway.start()

    lab.mqtt.latest("status", "online")
    assert presence(lab, mark) == ["oven/availability offline", "status online"]


def assert_comes_back_afresh(lab, mark):
    lab.mqtt.next("status", "online", since=mark)
    said = presence(lab, mark)
    assert without_states(said)[-2:] == ["oven/availability online", "status online"]
    assert "oven/state" in said[:said.index("oven/availability online")]
    lab.mqtt.latest("oven/state", lambda state: temperature(state) == 77.7)
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]
    assert lab.client().values("status") == ["online"]


@pytest.mark.threaded
@both_versions
def test_the_status_is_offline_while_the_loop_is_stuck_and_recovers_with_it(plant, version):
    lab = plant(mqtt={"version": version}, bus=PATIENT_BUS)

    for stalls in 1, 2:
        lab.mqtt.latest("status", "online")
        with hung_loop(lab.gateway.process):
            lab.mqtt.latest("status", "offline")
            lab.gateway.wait_for_log("the event loop has not run for 5 s", stalls)
            assert lab.client().values("status") == ["offline"]
            lab.simulator.set(1, VALUE, 777)
            mark = lab.mqtt.mark()

        assert_comes_back_afresh(lab, mark)


def test_the_broker_says_offline_for_a_suspended_process_which_then_recovers(plant):
    lab = plant(bus=PATIENT_BUS)
    lab.mqtt.latest("status", "online")

    lab.gateway.process.popen.send_signal(signal.SIGSTOP)
    try:
        lab.mqtt.latest("status", "offline", 2 * TIMEOUT)
        lab.simulator.set(1, VALUE, 777)
        mark = lab.mqtt.mark()
    finally:
        lab.gateway.process.popen.send_signal(signal.SIGCONT)

    assert_comes_back_afresh(lab, mark)


def test_a_controller_that_was_off_is_online_only_after_a_fresh_state(plant):
    lab = plant(bus={"timeout_ms": 400})
    lab.simulator.send("1 off")
    lab.mqtt.latest("oven/availability", "offline")
    mark = lab.mqtt.mark()
    lab.simulator.set(1, VALUE, 777)

    lab.simulator.send("1 on")

    lab.wait_online("oven")
    assert presence(lab, mark)[:2] == ["oven/state", "oven/availability online"]
    assert temperature(lab.mqtt.values("oven/state", mark)[0]) == 77.7


def test_whoever_sees_the_status_online_is_heard(plant):
    lab = plant({"name": "oven", "sim": None}, until="serving")
    lab.mqtt.latest("status", "online")

    for topic in "oven/cmd/alarms/reset", "oven/set/light":
        assert not lab.mqtt.command(topic, "{}")["ok"]


@both_versions
def test_it_starts_without_a_broker_and_serves_modbus_meanwhile(plant, version):
    lab = plant(mqtt={"version": version}, until="configured")
    lab.broker.stop()
    lab.gateway.start()
    with modbus.Client(lab.modbus_port) as scada:
        wait_until(lambda: scada.read(ONLINE) == [1], "the chamber to be online")

    lab.broker.start()
    lab.mqtt.connect()

    lab.wait_online("oven")
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]
    assert lab.gateway.log().count("mqtt: cannot connect") == 1


@pytest.mark.threaded
def test_a_stop_answers_every_waiting_command_before_its_last_offline(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"})
    for number in range(30):  # more than Mosquitto takes unacknowledged
        lab.mqtt.publish("oven/set", {"id": number, "light": number % 2 == 0, "expires_s": 600})
    assert not lab.mqtt.command("oven/set", {"nothing": 1})["ok"]  # so the others have arrived

    lab.gateway.process.popen.send_signal(signal.SIGTERM)

    lab.mqtt.hear_out_stop()
    assert lab.mqtt.messages()[-1].topic == "status"
    assert {result["id"] for result in lab.mqtt.values("oven/result")} > set(range(30))
    assert lab.gateway.process.wait() == 0


def test_it_stops_cleanly_without_a_broker(plant):
    lab = plant()
    lab.broker.kill()
    lab.gateway.wait_for_log("mqtt: disconnected")
    with modbus.Client(lab.modbus_port) as scada:
        scada.write(LIGHT, 1)

    lab.gateway.stop()

    assert "that the broker has not acknowledged" in lab.gateway.log()


@pytest.mark.parametrize("version, window", [("5", 20), ("5", 1), ("3.1.1", 20)])
def test_a_stop_says_offline_even_to_a_broker_that_takes_no_more(relayed, version, window):
    lab, relay = relayed(mqtt={"version": version}, broker=[f"max_inflight_messages {window}"])
    relay.mode = "no_acks"
    with modbus.Client(lab.modbus_port) as scada:
        for _ in range(30):
            assert scada.exception(modbus.write_pdu(SETPOINT, 30000))

    lab.gateway.stop()

    lab.mqtt.latest("status", "offline")
    assert lab.client().latest("status") == "offline"


def test_it_stops_cleanly_when_the_broker_says_nothing(relayed):
    lab, relay = relayed()
    relay.mode = "swallow"

    lab.gateway.stop()

    assert "that the broker has not acknowledged" in lab.gateway.log()


@both_versions
def test_a_broker_that_forgot_everything_is_told_again_and_modbus_never_notices(plant, version):
    lab = plant(mqtt={"version": version})

    with modbus.Client(lab.modbus_port) as scada:
        def serves_until(logged, times):
            return scada.read(VALUE) == [230] and lab.gateway.log().count(logged) == times

        lab.broker.kill()
        wait_until(lambda: serves_until("mqtt: disconnected", 1), "the loss of the broker")
        lab.broker.start()
        wait_until(lambda: serves_until("mqtt: connected", 2), "its return")

    client = lab.client()
    client.latest("status", "online")
    assert client.latest("oven/availability") == "online"
    assert client.command("oven/cmd/alarms/reset", {})["ok"]
    assert client.command("oven/set", {"light": True})["ok"]
    assert {message.topic for message in lab.client().messages() if message.retained} == {
        "status", "oven/info", "oven/settings", "oven/state", "oven/availability", "oven/transfer"}


@both_versions
def test_after_an_outage_records_are_delivered_and_no_old_state_looks_live(relayed, version):
    lab, relay = relayed(mqtt={"version": version})
    with modbus.Client(lab.modbus_port) as scada:
        relay.mode = "swallow"
        lab.simulator.set(1, VALUE, 111)
        lab.simulator.send("1 alarm door_open on")
        scada.write(SETPOINT, 400)
        sent = b'"value":11.1', b"oven/alarm", b"oven/result"
        wait_until(lambda: all(each in relay.swallowed for each in sent), "them to be in flight")
        relay.mode = "cut"
        lab.mqtt.latest("status", "offline")
        mark = lab.mqtt.mark()
        lab.simulator.send("1 alarm door_open off")
        lab.simulator.set(1, VALUE, 222)
        wait_until(lambda: scada.read(ALARM_WORD) + scada.read(VALUE) == [0, 222], "a poll")

    relay.mode = "pass"

    lab.mqtt.latest("oven/alarm", lambda edge: not edge["active"])
    lab.mqtt.latest("status", "online")
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True, False]
    assert lab.mqtt.latest("oven/result")["values"] == {"loops/temperature/setpoint": 40}
    assert {temperature(state) for state in lab.mqtt.values("oven/state", mark)} == {22.2}
    lab.mqtt.next("oven/history", lambda state: temperature(state) == 11.1, since=mark)
    said = presence(lab, mark)
    assert said[0] == "oven/state"
    assert without_states(said) == ["oven/availability online", "status online"]


def test_a_chamber_that_died_during_an_outage_is_not_shown_online(relayed):
    lab, relay = relayed(bus={"timeout_ms": 400})
    relay.mode = "cut"
    lab.mqtt.latest("status", "offline")
    mark = lab.mqtt.mark()
    lab.simulator.send("1 off")
    with modbus.Client(lab.modbus_port) as scada:
        wait_until(lambda: scada.read(ONLINE) == [0], "the chamber to be offline")

    relay.mode = "pass"

    lab.mqtt.latest("status", "online")
    assert presence(lab, mark) == ["oven/availability offline", "status online"]


def test_a_proxy_for_other_programs_is_not_used(plant, free_port, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")

    plant(until="serving").mqtt.latest("status", "online")
