"""chamberctl scan, on simulated lines. The simulator judges its manners."""

import contextlib
import json
import os
import pty
import select
import subprocess
import termios
import threading
import tty

import pytest

from rig.chamberctl import assert_fails, chamberctl, output
from rig.process import Process, program, wait_until
from rig.samples import sample
from rig.simulator import Simulator, chamber


@pytest.fixture
def line(tmp_path):
    with contextlib.ExitStack() as simulators:
        yield lambda *chambers, **options: simulators.enter_context(
            Simulator(tmp_path, chambers, **options))


@pytest.fixture
def scan(tmp_path):
    """Gives the report of a scan that succeeds, once its configuration has passed --check."""
    def run(port, addresses, *options):
        report = json.loads(output(chamberctl(
            "scan", port, "--json", "--addresses", addresses, "--timeout-ms", 2000, *options)))
        path = tmp_path / "scanned.json"
        path.write_text(json.dumps(report["configuration"]))
        check = subprocess.run([program("chamberd"), "--config", path, "--check"],
                               capture_output=True, text=True)
        assert (check.returncode, check.stderr) == (0, "")
        return report

    return run


@contextlib.contextmanager
def adapter(device, passes):
    """A serial port in front of `device`. A request gets through if passes(its termios) holds."""
    near, port = pty.openpty()
    tty.setraw(port)
    far = os.open(device, os.O_RDWR | os.O_NOCTTY)
    done = threading.Event()

    def relay():
        while not done.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                data = os.read(end, 1024)
                if end == far or passes(termios.tcgetattr(port)):
                    os.write(near if end == far else far, data)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield os.ttyname(port)
    finally:
        done.set()
        thread.join()
        for descriptor in (near, port, far):
            os.close(descriptor)


def bus(report):
    return report["configuration"]["buses"][0]


def models(report):
    return {each["address"]: each["models"] for each in report["controllers"]}


def assert_well_behaved(simulator):
    assert {exchange.function for exchange in simulator.exchanges()} == {3}
    assert simulator.violations() == []


def test_it_tells_the_models_of_a_line_apart(line, scan):
    simulator = line(chamber(1, "ezt-570i", still=True), chamber(2, "ezt-570s", still=True),
                     chamber(3, "ezt-430i", still=True), chamber(5, "ezt-430i", still=True),
                     chamber(200, "ezt-570s", loops=["temperature"], monitors=2, still=True))
    simulator.set(1, 66, 3)
    simulator.set(2, 78, 1)
    simulator.send("1 maintenance on")  # register 0 is then 0, as on an EZT-430i
    simulator.send("5 busy on")  # and here 1, as on an EZT-570
    report = scan(simulator.port, "1-5,200")
    assert models(report) == {1: ["ezt-570i"], 2: ["ezt-570s"], 3: ["ezt-430i"], 5: ["ezt-430i"],
                              200: ["ezt-570i", "ezt-570s"]}
    assert (report["setting"], bus(report)["parity"]) == ("9600 8E1", "even")
    assert all(each["read_only"] for each in bus(report)["chambers"])
    assert bus(report)["chambers"][-1] == {
        "name": "chamber200", "address": 200, "model": "ezt-570i", "read_only": True,
        "allow_alarm_changes": False,
        "loops": ["loop1"], "monitors": ["monitor1", "monitor2"]}
    assert report["controllers"][-1]["unknown"][0].startswith("the model")
    assert_well_behaved(simulator)
    reads = simulator.exchanges(200)
    assert all(after.time - before.time >= 0.5 for before, after in zip(reads, reads[1:]))


def test_a_real_controllers_registers_are_recognised(line, scan):
    simulator = line(chamber(1, registers=sample("ezt-570i-registers.json"), still=True,
                             loops=["temperature", "humidity", "product"]))
    report = scan(simulator.port, "1", "--model", "ezt-570i")
    [found] = report["controllers"]
    assert [loop["value"] for loop in found["loops"]] == [21.4, 51.9, 22.6]
    assert (found["models"], found["monitors"]) == (["ezt-570i"], [])


def test_a_430is_decimals_are_not_guessed_and_the_gateway_shows_them_raw(plant, scan):
    lab = plant({"name": "oven", "model": "ezt-430i", "loops": ["temperature"],
                 "sim": {"decimals": 2}}, until="configured")
    report = scan(lab.simulator.port, "1")
    [found] = report["controllers"]
    assert found["loops"] == [{"name": "loop1", "raw": 2300, "value": None}]
    assert found["unknown"][0].startswith("the decimal places")

    lab.gateway.config = {**report["configuration"], "mqtt": {"url": lab.broker.url}}
    lab.gateway.start()
    lab.wait_online("chamber1")
    options = ("--url", lab.broker.url)
    assert " 2300 raw " in output(chamberctl("status", *options))
    assert_fails(chamberctl("set", "chamber1", "loops/loop1/setpoint", 30, *options), 1,
                 "read_only")


def test_the_f4_interface_is_found_at_its_own_speed(line, scan):
    simulator = line(chamber(2, "ezt-430i-f4", decimals=[2, 0], still=True))
    simulator.set(2, 901, 0)
    with adapter(simulator.port, lambda settings: settings[5] == termios.B19200) as port:
        report = scan(port, "2")
    assert (models(report), report["setting"]) == ({2: ["ezt-430i-f4"]}, "19200 8N1")
    assert [loop["value"] for loop in report["controllers"][0]["loops"]][1] == 45
    [found] = bus(report)["chambers"]
    assert (found["loops"], found["temperature_unit"]) == (["temperature", "loop2"], "F")
    assert_well_behaved(simulator)


def test_a_parity_that_was_changed_at_the_panel_is_found(line, scan):
    simulator = line("1:ezt-570s")
    with adapter(simulator.port, lambda settings: settings[2] & termios.PARODD) as port:
        report = scan(port, "1")
    assert (bus(report)["baud"], bus(report)["parity"]) == (9600, "odd")
    assert_well_behaved(simulator)


@pytest.mark.parametrize("unlisted", ["refuse", "answer"])
def test_behind_a_device_server_the_settings_are_not_told(line, scan, unlisted):
    simulator = line(chamber(1, "ezt-430i-f4", loops=["temperature"], unlisted=unlisted), tcp=True)
    report = scan(simulator.port, "1")
    assert (models(report), report["setting"]) == ({1: ["ezt-430i-f4"]}, None)
    assert set(bus(report)) == {"name", "port", "timeout_ms", "chambers"}
    assert bus(report)["chambers"][0]["loops"] == ["temperature"]


def test_several_ports_give_one_configuration_without_a_clash(line, scan, tmp_path):
    serial = line("1:ezt-570s", name="serial")
    network = line("1:ezt-570s", "2:ezt-570i", name="network", modbus_tcp=True)
    report = scan(serial.port, "1-2", network.port, "--model", "ezt-570s")
    assert [(each["port"], each["setting"], list(models(each))) for each in report["ports"]] == [
        (serial.port, "9600 8E1", [1]), (network.port, None, [1, 2])]
    configuration = report["configuration"]
    assert [(bus["name"], each["name"], each["address"], each.get("unit"))
            for bus in configuration["buses"] for each in bus["chambers"]] == [
        ("line1", "line1-chamber1", 1, None),
        ("line2", "line2-chamber1", 1, 3), ("line2", "line2-chamber2", 2, None)]
    assert_well_behaved(serial)
    assert_well_behaved(network)

    served = tmp_path / "served.json"  # Units are checked only where they are in use.
    served.write_text(json.dumps({**configuration, "modbus_tcp": {"listen": "127.0.0.1:1502"}}))
    subprocess.run([program("chamberd"), "--config", served, "--check"], check=True)


def test_a_port_that_fails_does_not_cost_the_others_their_configuration(line, tmp_path):
    simulator = line("2:ezt-570s", modbus_tcp=True)
    run = chamberctl("scan", tmp_path / "absent", simulator.port, "--addresses", "1-2")
    assert run.returncode == 1 and "The port could not be used" in run.stderr
    assert f"On {simulator.port}:\n\nAddress 2: likely" in run.stderr
    [found] = json.loads(run.stdout)["buses"]
    assert (found["name"], set(found)) == ("line2", {"name", "port", "chambers"})
    assert_fails(chamberctl("scan", simulator.port, simulator.port), 2, "as buses[0].port does")
    assert_fails(chamberctl("scan"), 2, "give at least one PORT")


def test_an_echo_is_no_controller_and_a_bad_reply_is_asked_for_again(line, scan):
    simulator = line("2:ezt-570i")
    simulator.send("echo on")
    simulator.send("2 fault corrupt")
    simulator.send("2 fault lose register=120")
    report = scan(simulator.port, "1-3")
    assert (list(models(report)), bus(report)["echo"]) == ([2], True)
    assert_well_behaved(simulator)


def test_what_is_not_recognised_is_reported_and_left_out(line, scan):
    simulator = line("1:ezt-570s", "2:ezt-570s", "3:ezt-570s,still")
    simulator.send("2 fault corrupt count=all")
    simulator.set(3, 1, 0x7777)
    report = scan(simulator.port, "1-3")
    assert [each["address"] for each in bus(report)["chambers"]] == [1]
    _, garbled, foreign = report["controllers"]
    assert "garbled" in garbled["evidence"] and "not as any model" in foreign["evidence"]
    assert garbled["models"] == foreign["models"] == []
    assert_well_behaved(simulator)


def test_an_empty_line_gives_no_configuration(line):
    run = chamberctl("scan", line("9:ezt-570s").port, "--addresses", "1", "--timeout-ms", 50)
    assert_fails(run, 1, "No controller was recognised")
    for setting in ("9600 8E1", "19200 8N1", "9600 8N1", "9600 8O1"):
        assert f"scanning at {setting}" in run.stderr
    assert "Addresses asked: 1." in run.stderr


def test_a_port_that_is_locked_or_missing_is_named(plant):
    lab = plant()
    assert_fails(chamberctl("scan", lab.simulator.port, "--addresses", "7"), 1, "has locked it")
    assert lab.simulator.exchanges(7) == []
    assert_fails(chamberctl("scan", lab.folder / "absent"), 1, "No such file")


def test_it_gives_up_on_a_line_that_is_in_use(tmp_path):
    other_master, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(other_master, False)
    scan = Process([program("chamberctl"), "scan", os.ttyname(port), "--timeout-ms", 20], tmp_path)

    def talk():
        with contextlib.suppress(BlockingIOError):
            os.write(other_master, bytes(8))
        return not scan.running()

    try:
        wait_until(talk, "the scan to give up")
    finally:
        scan.kill()
        os.close(other_master)
        os.close(port)
    assert (scan.wait(), scan.stdout()) == (1, "")
    assert "never falls silent" in scan.stderr()


@pytest.mark.parametrize("options, message", [
    ("--addresses 0-3", "--addresses is a list"), ("--addresses 5-2", "--addresses is a list"),
    ("--addresses 1,", "--addresses is a list"), ("--addresses 248", "--addresses is a list"),
    ("--baud 9601", "must be one of 1200"), ("--parity mark", "even"),
    ("--model f4", "--model is one of"), ("modbus://moxa", "modbus-tcp://host[:port]"),
])
def test_wrong_usage_opens_nothing(tmp_path, options, message):
    assert_fails(chamberctl("scan", tmp_path / "absent", *options.split()), 2, message)
