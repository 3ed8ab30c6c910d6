"""What goes wrong on a line: late replies, noise, echoes, and ports that vanish or are taken."""

import contextlib
import fcntl
import itertools
import os
import re
import socket
from pathlib import Path

import pytest

from rig import modbus
from rig.device_server import DeviceServer
from rig.gateway import PATIENT_BUS, Gateway
from rig.junction import Junction, crc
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

    lab.gateway.wait_for_log("got a late reply to an earlier request; raise timeout_ms")
    lab.simulator.set(1, VALUE, 777)
    lab.mqtt.latest("oven/state", lambda state: state["loops"]["temperature"]["value"] == 77.7)
    for state in lab.mqtt.values("oven/state", mark):
        assert state["loops"]["temperature"]["value"] in (23, 77.7)
        assert state["loops"]["humidity"] == before["loops"]["humidity"]
        assert (state["events"], state["alarms"]) == (before["events"], [])
    assert "two controllers" not in lab.gateway.log()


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


@pytest.fixture
def spoiled(plant, free_port):
    """Starts a gateway whose line is a Junction. With `twin`, a second controller has address 1."""
    with contextlib.ExitStack() as junctions:
        def start(answer, *chambers, twin=False):
            web = Web(free_port())
            lab = plant(*chambers, until="configured", bus={"timeout_ms": 1000},
                        config={"http": {"listen": f"127.0.0.1:{web.port}"}})
            if twin:
                lab.add_simulator("twin", ["1:ezt-570s,still"]).set(1, VALUE, 777)
            ports = [simulator.port for simulator in lab.simulators.values()]
            line = junctions.enter_context(Junction(*ports, answer=answer))
            lab.gateway.config["buses"][0]["port"] = line.port
            lab.gateway.start()
            return lab, line, web

        yield start


TWO_REPLIES = "address 1: two replies to one request; two controllers have this address"


@pytest.mark.parametrize("delay", [0, 0.08])
def test_two_controllers_with_one_address_are_neither_shown_nor_written(spoiled, delay):
    def in_turns(*replies):
        first, second = replies[::next(order)]
        return [first, delay, second]

    order = itertools.cycle([1, -1])
    lab, line, web = spoiled(lambda own, _: [own], twin=True)
    lab.wait_online("oven")

    line.answer = in_turns
    lab.gateway.wait_for_log(f"warning: line1: {TWO_REPLIES}")
    lab.mqtt.latest("oven/availability", "offline")
    mark = lab.mqtt.mark()
    wait_for_more(lab, FAILED_EXCHANGES, 4)
    error = lab.mqtt.command("oven/set", SET_85)["error"]
    assert error["code"] == "offline" and "two controllers" in error["message"]
    assert TWO_REPLIES in web.get("/api/status").text
    assert lab.mqtt.values("oven/availability", mark) == []
    assert [simulator.writes() for simulator in lab.simulators.values()] == [[], []]

    line.answer = lambda own, _: [own]
    lab.mqtt.latest("oven/availability", "online", 60)
    assert lab.mqtt.command("oven/set", SET_85)["ok"]


def test_two_controllers_that_are_there_from_the_start_never_come_online(spoiled):
    lab, _, _ = spoiled(lambda own, twin: [own, 0.02, twin], twin=True)
    lab.gateway.wait_for_log(TWO_REPLIES, times=4)
    assert "oven is online" not in lab.gateway.log()


def test_replies_that_collide_at_one_address_are_told_from_a_bad_line(spoiled):
    lab, _, _ = spoiled(lambda reply: [reply[:-2] + b"\x12\x34" if reply[0] == 1 else reply],
                        "oven", "fridge")
    lab.gateway.wait_for_log("got damaged replies while other addresses answer well")


def test_a_second_master_is_named_although_every_exchange_succeeds(spoiled):
    request = bytes.fromhex("0103003d000115c6")
    lab, _, web = spoiled(lambda reply: [reply + request + bytes.fromhex("01030200ecb9c9")])
    lab.wait_online("oven")
    text = "between exchanges came a request that we did not send; there is a second master"
    assert lab.gateway.log().count(f"warning: line1: {text}") == 1
    assert text in web.get("/api/status").text
    assert counter(lab, FAILED_EXCHANGES) == 0


@pytest.mark.parametrize("answer, text", [
    (lambda reply: [b"\0" + reply], "a byte 00 or FF before a good reply"),
    (lambda reply: [bytes(len(reply))], "only bytes 00 and FF"),
    (lambda reply: [bytes(byte ^ 0xFF for byte in reply)], "a reply with its bits inverted"),
    (lambda reply: [bytes.fromhex("061e18e0f886")], "bytes that are no Modbus frame"),
    (lambda reply: [reply[1:]], "a reply without its first bytes"),
    (lambda reply: [reply[:-1]], "a reply that stops short; check the RS-485 direction control; "
                                 "or another program reads from the port"),
    (lambda reply: [b":%s00\r\n" % reply[:-2].hex().encode()], "a Modbus ASCII frame"),
    (lambda reply: [modbus.frame(b"\x83\x0b")], "a Modbus-TCP frame"),
    (lambda reply: [b"\r\nraspberrypi login: "], "text instead of Modbus"),
    (lambda reply: [b"\1\x83\6" + crc(b"\1\x83\6")], "exception 6; the controller is busy"),
])
def test_what_comes_in_place_of_the_reply_is_named(spoiled, answer, text):
    lab, _, _ = spoiled(answer)
    lab.gateway.wait_for_log(f"got {text}")
    assert "aligned_reads" not in lab.gateway.log()


def test_a_reply_that_comes_in_pieces_counts(spoiled):
    lab, _, _ = spoiled(lambda reply: [reply[:2], 0.1, reply[2:-1], 0.1, reply[-1:]])
    lab.wait_online("oven")


@pytest.mark.parametrize("greeting, answer, text", [
    (b"SSH-2.0-dropbear\r\n", b"", "a message from an SSH or HTTP server"),
    (b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", "a message from an SSH or HTTP server"),
    (b"\xff\xfb\x01\xff\xfd\x2c", b"", "Telnet codes; set the device server to raw TCP"),
    (b"Password: ", b"", "text instead of Modbus; check for a login prompt"),
])
def test_a_tcp_port_that_is_not_raw_is_named(plant, greeting, answer, text):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        lab = plant({"name": "oven", "sim": None}, mqtt=None,
                    bus={"port": f"tcp://127.0.0.1:{listener.getsockname()[1]}", **PATIENT_BUS})
        with listener.accept()[0] as client:
            client.sendall(greeting)
            client.recv(256)
            client.sendall(answer)
        lab.gateway.wait_for_log(text)
