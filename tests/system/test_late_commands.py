"""A command that may have waited on its way is expired, never written late."""

import contextlib
import signal
import subprocess
import time

import pytest

from rig import modbus
from rig.gateway import PATIENT_BUS
from rig.process import wait_until
from rig.relay import relayed_plants

LIGHT, SETPOINT, VALUE = 21, 60, 61
BUSY = 6

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def relayed(plant):
    with relayed_plants(plant) as start:
        yield start


def set_point(degrees, **keys):
    return {"loops": {"temperature": {"setpoint": degrees}}, **keys}


def error_codes(lab, count):
    """Of the first results, by id."""
    def results():
        return {each["id"]: each.get("error", {}).get("code")
                for each in lab.mqtt.values("oven/result")}

    wait_until(lambda: len(results()) >= count, "the results")
    return results()


def assert_takes_commands_again(lab):
    wait_until(lambda: lab.mqtt.command("oven/set", set_point(33))["ok"], "a command to be run")


@both_versions
def test_what_waited_in_a_stalled_link_or_in_the_brokers_queue_expires(relayed, version):
    lab, relay = relayed(mqtt={"version": version})
    relay.mode = "hold"
    for number in range(100):  # Mosquitto sends 20, and queues the rest
        lab.mqtt.publish("oven/set", {"id": number, "light": True, "expires_s": 2})
    lab.mqtt.publish("oven/cmd/profile/stop", {"id": "stop", "all_off": True, "expires_s": 2})
    time.sleep(5)

    relay.mode = "pass"

    assert set(error_codes(lab, 101).values()) == {"expired"}
    assert lab.simulator.writes() == []
    assert_takes_commands_again(lab)
    assert lab.gateway.log().count("mqtt: connected") == 1


def test_mqtt_5s_expiry_counts_the_stall_and_a_patient_command_outlasts_it(relayed):
    lab, relay = relayed()
    relay.mode = "hold"
    lab.mqtt.publish("oven/set", {"id": "brief", "light": True}, MessageExpiryInterval=2)
    lab.mqtt.publish("oven/set", set_point(40, id="patient", expires_s=60))
    time.sleep(5)

    relay.mode = "pass"

    assert error_codes(lab, 2) == {"brief": "expired", "patient": None}
    assert lab.simulator.writes() == [(SETPOINT, 400)]


@contextlib.contextmanager
def frozen(lab, seconds=3.5):
    lab.gateway.process.popen.send_signal(signal.SIGSTOP)
    try:
        time.sleep(0.1)
        yield
        time.sleep(seconds)
    finally:
        lab.gateway.process.popen.send_signal(signal.SIGCONT)


@pytest.mark.threaded
@pytest.mark.parametrize("version, seconds", [("5", 3.5), ("3.1.1", 6)])  # at 5 s it reconnects
def test_what_was_sent_to_a_frozen_gateway_expires(plant, version, seconds):
    lab = plant(mqtt={"version": version})
    write = modbus.frame(modbus.write_pdu(SETPOINT, 500))
    with modbus.Client(lab.modbus_port) as known:
        known.read(VALUE)

        with frozen(lab, seconds):
            lab.mqtt.publish("oven/set", set_point(40, id="patient", expires_s=600))
            lab.mqtt.publish("oven/cmd/profile/stop", {"id": "stop", "all_off": True})
            known.send(write * 200)  # more than the gateway reads at once
            new = modbus.Client(lab.modbus_port)
            new.send(write)

        with new:
            assert new.receive().pdu == bytes([0x86, BUSY])
        assert {known.receive().pdu for _ in range(200)} == {bytes([0x86, BUSY])}
        assert error_codes(lab, 3) == {"patient": "expired", "stop": "expired", None: "expired"}
        assert lab.simulator.writes() == []
        assert "the process stood still for" in lab.gateway.log()
        wait_until(lambda: known.exception(modbus.read_pdu(VALUE, 1)) is None, "fresh values")
        known.write(LIGHT, 1)
    lab.mqtt.latest("status", "online")
    assert_takes_commands_again(lab)


def test_commands_that_are_queued_or_half_done_expire(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"})  # half a second between exchanges
    both = set_point(40, id="half", events={"chamber": True}, expires_s=600)
    lab.mqtt.publish("oven/set", both)
    lab.mqtt.publish("oven/set", {"id": "queued", "light": True, "expires_s": 600})
    wait_until(lab.simulator.writes, "the first write")

    with frozen(lab):
        pass

    codes = error_codes(lab, 2)
    assert codes["queued"] == "expired" and codes["half"] in ("expired", "unknown_outcome")
    assert lab.simulator.writes() == [(SETPOINT, 400)]
    assert "the process stood still for" in lab.gateway.log()


def test_a_reply_that_waited_in_the_port_is_not_shown_as_new(plant):
    lab = plant({"name": "oven", "poll_ms": 500}, bus=PATIENT_BUS)
    with contextlib.ExitStack() as thaw:
        with lab.simulator.stalled():
            time.sleep(1)  # a read is under way
            thaw.enter_context(frozen(lab, 6))
        time.sleep(0.5)  # its reply is in the port
        lab.simulator.set(1, VALUE, 777)
        mark = lab.mqtt.mark()

    lab.mqtt.latest("oven/state", lambda state: state["loops"]["temperature"]["value"] == 77.7)
    states = lab.mqtt.values("oven/state", mark)
    shown = {state["loops"]["temperature"]["value"] for state in states}
    assert shown <= {None, 77.7}
    assert "warning: line1" not in lab.gateway.log()


SUSPEND = """
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t clock, struct timespec *now)
{
    int status = syscall(SYS_clock_gettime, clock, now);
    if ((clock == CLOCK_BOOTTIME || clock == CLOCK_REALTIME) && access("suspended", F_OK) == 0)
        now->tv_sec += 60;
    return status;
}
"""


@pytest.mark.preloads
def test_a_suspend_counts_although_the_monotonic_clock_does_not_show_it(plant):
    lab = plant(until="configured")
    library, mark = lab.folder / "suspend.so", lab.folder / "suspended"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], check=True, text=True,
                   input=SUSPEND.replace("suspended", str(mark)))
    lab.gateway.environment = {"LD_PRELOAD": str(library),
                               "ASAN_OPTIONS": "verify_asan_link_order=0"}
    lab.gateway.start()
    lab.wait_online("oven")
    with modbus.Client(lab.modbus_port) as reader, modbus.Client(lab.modbus_port) as writer:
        with frozen(lab, 0.2):
            mark.touch()
            lab.simulator.set(1, VALUE, 777)
            lab.mqtt.publish("oven/set", set_point(40, id="waited", expires_s=600))
            reader.send(modbus.frame(modbus.read_pdu(VALUE, 1)))

        assert reader.receive().pdu in (b"\x83\x0b", modbus.words_pdu([777]))
        assert error_codes(lab, 1) == {"waited": "expired"}
        time.sleep(1.5)
        assert writer.exception(modbus.write_pdu(SETPOINT, 500)) == BUSY, "TCP may be that late"
    assert "the process stood still for 6" in lab.gateway.log()
    assert lab.simulator.writes() == []
