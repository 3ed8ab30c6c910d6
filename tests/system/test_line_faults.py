"""What goes wrong on a line: late replies, noise, echoes, and ports that vanish or are taken."""

import contextlib
import fcntl
import os
import re
from pathlib import Path

import pytest

from rig import modbus
from rig.device_server import DeviceServer
from rig.gateway import PATIENT_BUS, Gateway
from rig.process import wait_until
from rig.tap import Tap
from rig.web import Web

SETPOINT, VALUE = 60, 61
GOOD_EXCHANGES, FAILED_EXCHANGES = 9002, 9003
SET_85 = {"loops": {"temperature": {"setpoint": 85}}}


def counter(lab, register):
    with modbus.Client(lab.modbus_port) as scada:
        return scada.read(register)[0]


def wait_for_more(lab, register, more):
    target = counter(lab, register) + more
    wait_until(lambda: counter(lab, register) >= target, f"{more} more in register {register}")


def terminals_held(lab):
    held = []
    for link in Path(f"/proc/{lab.gateway.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            held.append(os.readlink(link))
    return [each for each in held if each.startswith("/dev/pts/")]


def test_a_reply_that_comes_during_the_next_read_is_never_taken_for_it(plant):
    """The second and the third attempt want the same registers, so their replies look alike."""
    lab = plant(bus={"timeout_ms": 2000}, until="configured")
    line = lab.tap()
    lab.gateway.start()
    lab.wait_online("oven")
    mark = lab.mqtt.mark()
    before = lab.mqtt.latest("oven/state")

    line.withhold_replies(2)

    lab.gateway.wait_for_log("got a reply to another request; check timeout_ms")
    lab.simulator.set(1, VALUE, 777)
    lab.mqtt.latest("oven/state", lambda state: state["loops"]["temperature"]["value"] == 77.7)
    for state in lab.mqtt.values("oven/state", mark):
        assert state["loops"]["temperature"]["value"] in (23, 77.7)
        assert state["loops"]["humidity"] == before["loops"]["humidity"]
        assert (state["events"], state["alarms"]) == (before["events"], [])


@pytest.mark.parametrize("noise", ["byte_before", "byte_after", "frame_before", "frame_after"])
def test_noise_beside_a_reply_costs_at_most_that_exchange_and_is_counted(plant, free_port, noise):
    web = Web(free_port())
    lab = plant({"name": "oven", "model": "ezt-570i"}, bus=PATIENT_BUS,
                config={"http": {"listen": f"127.0.0.1:{web.port}"}})
    mark = lab.mqtt.mark()
    before = lab.mqtt.latest("oven/state")["loops"]

    lab.simulator.send(f"1 fault {noise}")
    wait_until(lambda: lab.simulator.send("1 faults") == 0, "the noise")
    wait_for_more(lab, GOOD_EXCHANGES, 3)

    spoils_the_reply = noise.endswith("before")
    assert counter(lab, FAILED_EXCHANGES) == spoils_the_reply
    assert ("warning: line1: address 1" in lab.gateway.log()) == spoils_the_reply
    assert re.search(r'^chamberd_bus_stray_bytes_total{bus="line1"} [1-9]',
                     web.get("/metrics").text, re.MULTILINE)
    assert lab.mqtt.values("oven/availability", mark) == []
    assert all(state["loops"] == before for state in lab.mqtt.values("oven/state", mark))


@pytest.mark.threaded
def test_a_device_that_is_absent_at_first_and_unplugged_later_is_let_go_and_taken_up(plant):
    lab = plant({"name": "oven", "sim": None})
    lab.gateway.wait_for_log("cannot open it: No such file or directory; check the path")

    for value in 111, 222:
        adapter = lab.add_simulator("line1", ["1:ezt-570s,still"])
        adapter.set(1, VALUE, value)
        lab.wait_online("oven")
        lab.mqtt.latest("oven/state",
                        lambda state: state["loops"]["temperature"]["value"] == value / 10)
        assert terminals_held(lab)

        adapter.stop()
        lab.mqtt.latest("oven/availability", "offline")
        assert terminals_held(lab) == []
        assert lab.mqtt.command("oven/set", SET_85)["error"]["code"] == "offline"
        assert adapter.writes() == []

    assert lab.gateway.log().count("lost: the device is gone") == 2
    assert lab.gateway.log().count("line1: opened") == 2


def test_without_its_device_it_stays_idle_and_says_so_once(plant):
    def processor_ticks():
        fields = Path(f"/proc/{lab.gateway.process.pid}/stat").read_text().rpartition(")")[2]
        return sum(map(int, fields.split()[11:13]))

    lab = plant({"name": "oven", "sim": None}, mqtt=None)
    with modbus.Client(lab.modbus_port) as scada:
        wait_until(lambda: scada.read(FAILED_EXCHANGES)[0] >= 3, "it to give up")
        ticks = processor_ticks()
        wait_until(lambda: scada.read(FAILED_EXCHANGES)[0] >= 7, "four more attempts")
        # They take four seconds, all of which a busy loop would use.
        assert processor_ticks() - ticks < os.sysconf("SC_CLK_TCK") / 2
        assert scada.read(FAILED_EXCHANGES)[0] < 60
    assert lab.gateway.log().count("No such file or directory") == 1


def test_with_echo_it_works_and_an_echo_alone_is_never_a_write_done(plant):
    lab = plant(bus={"echo": True, "timeout_ms": 2000}, until="configured")
    lab.simulator.send("echo on")
    lab.gateway.start()
    lab.wait_online("oven")
    assert lab.mqtt.command("oven/set", SET_85)["ok"]
    assert lab.simulator.get(1, SETPOINT) == 850

    # Nothing can be read back after this verb: only the acknowledgement tells.
    lab.simulator.send("1 fault lose function=6 count=all")
    assert lab.mqtt.command("oven/cmd/alarms/reset", {})["error"]["code"] == "unknown_outcome"

    lab.simulator.send("1 off")
    with modbus.Client(lab.modbus_port) as scada:
        assert scada.exception(modbus.write_pdu(SETPOINT, 400)) == modbus.NO_RESPONSE
    lab.mqtt.latest("oven/availability", "offline")


@pytest.mark.parametrize("controller", ["on", "off"])
def test_an_echo_that_is_not_configured_is_named_and_nothing_is_written(plant, controller):
    lab = plant(until="configured")
    lab.simulator.send("echo on")
    lab.simulator.send(f"1 {controller}")
    lab.gateway.start()

    lab.gateway.wait_for_log('got our own request back; set "echo": true', times=3)

    lab.mqtt.latest("status", "online")
    assert lab.mqtt.command("oven/cmd/alarms/reset", {})["error"]["code"] == "offline"
    assert lab.simulator.writes() == []


def test_an_echo_that_is_configured_and_does_not_come_is_named(plant):
    lab = plant(bus={"echo": True}, mqtt=None, until="serving")
    lab.gateway.wait_for_log('got a reply without an echo before it; remove "echo"')
    assert counter(lab, GOOD_EXCHANGES) == 0


def test_a_second_gateway_names_the_first_and_keeps_off_the_line_until_it_is_free(plant, tmp_path):
    lab = plant(mqtt=None, bus=PATIENT_BUS, until="configured")
    lab.tap()  # The simulator would take each refused attempt for a change of master.
    lab.gateway.start()
    lab.wait_online("oven")
    with Gateway(tmp_path, {"name": "second", "buses": lab.gateway.config["buses"]},
                 "trace") as second:
        second.start()
        second.wait_for_log(f"chamberd (process {lab.gateway.process.pid}) has locked it; "
                            "a line can have only one master")
        wait_for_more(lab, GOOD_EXCHANGES, 2)
        assert counter(lab, FAILED_EXCHANGES) == 0
        assert "line1: >" not in second.log()

        lab.gateway.stop()
        second.wait_for_log("oven is online")


def test_another_programs_lock_is_respected(plant):
    lab = plant(mqtt=None, until="configured")
    with open(os.open(lab.simulator.port, os.O_RDONLY | os.O_NOCTTY)) as port:
        fcntl.flock(port, fcntl.LOCK_EX)
        lab.gateway.start()
        lab.gateway.wait_for_log(f"(process {os.getpid()})")
        assert lab.simulator.exchanges() == []
    lab.wait_online("oven")


def test_two_buses_whose_links_come_to_one_device_do_not_share_it(plant):
    lab = plant({"name": "oven", "sim": None}, {"name": "fridge", "bus": "line2", "sim": None},
                mqtt=None)
    with Tap() as adapter:
        for link in "line1", "line2":
            (lab.folder / link).symlink_to(adapter.port)
        lab.gateway.wait_for_log("another bus of this gateway has locked it")


def test_a_file_that_is_no_serial_device_is_named_and_left_untouched(plant):
    lab = plant({"name": "oven", "sim": None}, mqtt=None, until="configured")
    (lab.folder / "line1").write_text("notes")
    lab.gateway.start()
    lab.gateway.wait_for_log("it is not a serial device; check the path")
    assert (lab.folder / "line1").read_text() == "notes"


@pytest.fixture
def behind_a_server(plant):
    lab = plant(until="configured")
    with DeviceServer(lab.simulator.port) as server:
        lab.gateway.config["buses"][0]["port"] = server.port
        lab.gateway.start()
        lab.wait_online("oven")
        yield lab, server


def test_a_device_server_that_stalls_gets_a_new_connection(behind_a_server):
    lab, server = behind_a_server
    server.stall()
    lab.mqtt.latest("oven/availability", "offline")
    lab.wait_online("oven")
    assert server.connections == 2


def test_a_device_server_that_hangs_up_on_every_connection_is_named_once(behind_a_server):
    lab, server = behind_a_server
    server.hangs_up = True
    wait_until(lambda: server.connections >= 6, "five more attempts")
    lab.mqtt.latest("oven/availability", "offline")
    server.hangs_up = False
    lab.wait_online("oven")

    (complaint,) = re.findall(r" error: line1: .*", lab.gateway.log())
    assert "the device server hung up; check its idle time-out, and for another client" in complaint


def test_a_device_server_that_refuses_is_named(plant, free_port):
    lab = plant({"name": "oven", "sim": None}, mqtt=None,
                bus={"port": f"tcp://127.0.0.1:{free_port()}"})
    lab.gateway.wait_for_log("cannot connect: refused; check the TCP port")
