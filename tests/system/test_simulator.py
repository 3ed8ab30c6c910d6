"""chambersim as a program, against masters that share no code with it.

Whatever depends on exact times is tested on a virtual clock, in tests/unit/simulator.
"""

import contextlib
import json
import signal
import socket
import struct
import subprocess
import time

import pytest
import serial
from pymodbus.client import ModbusSerialClient
from pymodbus.utilities import computeCRC

from rig.process import TIMEOUT, Process, program, wait_until
from rig.samples import sample
from rig.simulator import CommandError, Simulator, chamber

PAUSE = 0.203  # What a 570i needs after a reply; a 570S needs 3 ms.
STILL_570I = "1:ezt-570i,still"
STILL_570S = "1:ezt-570s,still"


def frame(*parts):
    body = b"".join(parts)
    return body + struct.pack(">H", computeCRC(body))


def request(function, register, word, address=1):
    return frame(struct.pack(">BBHH", address, function, register, word & 0xFFFF))


def block(register, words):
    return frame(struct.pack(f">BBHHB{len(words)}h", 1, 16, register, len(words), 2 * len(words),
                             *words))


def exception(function, code):
    return frame(bytes([1, function | 0x80, code]))


READ_TEMPERATURE = request(3, 61, 1)
TEMPERATURE = frame(bytes([1, 3, 2]), struct.pack(">h", 230))


class Master:
    """Raw frames on the simulator's port."""

    def __init__(self, simulator):
        self.simulator = simulator
        self.port = serial.serial_for_url(simulator.port.replace("tcp://", "socket://"),
                                          timeout=TIMEOUT)

    def ask(self, sent, length, pause=PAUSE):
        self.port.write(sent)
        reply = self.port.read(length)
        time.sleep(pause)
        return reply

    def write(self, register, value):
        assert self.ask(request(6, register, value), 8) == request(6, register, value)

    def ask_in_vain(self, sent):
        """Return the outcome of a request, having shown that nothing came back."""
        before = len(self.simulator.exchanges())
        self.port.write(sent)
        exchange = wait_until(lambda: self.simulator.exchanges()[before:], "the exchange")[0]
        assert exchange.reply_end is None and self.port.in_waiting == 0
        return exchange.outcome


@pytest.fixture
def line(tmp_path):
    """Starts a simulator, and returns it with a master."""
    with contextlib.ExitStack() as stack:
        def start(*chambers, **options):
            simulator = stack.enter_context(Simulator(tmp_path, chambers, **options))
            master = Master(simulator)
            stack.callback(lambda: master.port.close())
            return simulator, master

        yield start


def rules(simulator):
    return [violation["rule"] for violation in simulator.violations()]


def run(*arguments, **options):
    return subprocess.run([program("chambersim"), *map(str, arguments)], capture_output=True,
                          text=True, timeout=TIMEOUT, **options)


@pytest.mark.parametrize("tcp", [False, True])
@pytest.mark.parametrize("spec", [STILL_570I, STILL_570S])
def test_the_manuals_example_frames(line, spec, tcp):
    simulator, master = line(spec, tcp=tcp)
    for registers, sent, expected in [
        ({61: 236}, "01 03 00 3D 00 01 15 C6", "01 03 02 00 EC B9 C9"),
        ({60: 400, 61: 328}, "01 03 00 3C 00 02 04 07", "01 03 04 01 90 01 48 FA 44"),
        ({}, "01 06 00 3C 00 C8 48 50", "01 06 00 3C 00 C8 48 50"),
    ]:
        for register, value in registers.items():
            simulator.set(1, register, value)
        reply = bytes.fromhex(expected)
        assert master.ask(bytes.fromhex(sent), len(reply)) == reply
    assert simulator.get(1, 60) == 200
    assert simulator.writes() == [(60, 200)]
    assert rules(simulator) == []


def test_pymodbus_reads_a_real_controllers_registers_back(tmp_path):
    path = sample("ezt-570i-registers.json")
    with Simulator(tmp_path, [chamber(registers=path, still=True)], time_scale=1000) as simulator:
        read = []
        with ModbusSerialClient(simulator.port, baudrate=9600, timeout=TIMEOUT,
                                strict=False) as client:
            for first, count in [(0, 60), (60, 60), (120, 60), (180, 1)]:
                read += client.read_holding_registers(first, count, slave=1).registers
                time.sleep(PAUSE)
        assert read == [value & 0xFFFF for value in json.loads(path.read_text())]
        assert rules(simulator) == []


def test_mbpoll_opens_the_port_again_and_again(tmp_path):
    with Simulator(tmp_path, [STILL_570I, "7:ezt-570s,still"]) as simulator:
        def mbpoll(address, *values):
            return subprocess.run(
                ["mbpoll", "-m", "rtu", "-b", "9600", "-o", "10", "-0", "-1", "-a", address,
                 "-r", "60", simulator.port, *values], capture_output=True, text=True,
                check=True).stdout

        mbpoll("7", "855")
        assert "[60]: \t855" in mbpoll("7")
        assert "[60]: \t250" in mbpoll("1")
        assert rules(simulator) == []


@pytest.mark.parametrize("tcp", [False, True])
def test_a_new_master_does_not_inherit_the_last_ones_exchange(line, tcp):
    simulator, master = line(STILL_570I, tcp=tcp)
    simulator.send("1 fault late 600000")
    master.port.write(request(3, 0, 60))
    wait_until(lambda: simulator.send("1 faults") == 0, "the request to arrive")
    master.port.close()
    master.port.open()
    assert master.ask(READ_TEMPERATURE, 7) == TEMPERATURE
    assert rules(simulator) == []


def test_the_time_scale_leaves_the_wire_alone(line):
    simulator, master = line("1:ezt-570s,loops=temperature+product,monitors=1", time_scale=5000)
    master.write(60, 850)
    master.write(22, 1)
    master.ask(request(3, 0, 60), 125)
    read = simulator.exchanges()[-1]
    assert read.reply_end - read.time > (8 + 125) * 11 / 9600
    wait_until(lambda: [simulator.get(1, value) for value in (61, 73, 120)] == [850] * 3,
               "the air, the product and the monitor to warm up")


WRONG_REQUESTS = [
    (request(3, 0, 61), "bad_read", 3),
    (request(3, 0, 0), "bad_read", 3),
    (request(3, 180, 2), "bad_read", 2),
    (request(4, 61, 1), "bad_function", 1),
    (frame(bytes([1, 43, 14, 1, 0])), "bad_function", 1),
    (request(6, 0, 1), "not_writable", 2),
    (request(6, 61, 1), "not_writable", 2),
    (request(6, 120, 1), "not_writable", 2),
    (request(6, 176, 1), "not_writable", 2),
    (request(6, 200, 0), "not_writable", 2),
    (request(6, 84, 0), "not_fitted", 2),
    (request(6, 128, 0), "not_fitted", 2),
    (request(6, 7, 1), "not_fitted", 2),
    (request(6, 17, 4), "not_fitted", 2),
    (request(6, 22, 4), "not_fitted", 2),
    (request(6, 23, 8), "not_fitted", 2),
    (request(6, 22, 0x8000), "out_of_range", 3),
    (request(6, 21, 2), "out_of_range", 3),
    (request(6, 24, 64), "out_of_range", 3),
    (request(6, 63, 2), "out_of_range", 3),
    (request(6, 68, 3), "out_of_range", 3),
    (request(6, 71, -1), "out_of_range", 3),
    (request(6, 121, 24), "out_of_range", 3),
    (request(6, 60, 1901), "beyond_limits", 3),
    (request(6, 60, -701), "beyond_limits", 3),
    (block(201, [0] * 15), "block_order", 2),
]
FITTINGS = ",monitors=1,options=condensation,events=1+2,customer_events=3"


def test_a_570s_answers_wrong_requests_with_exceptions(line):
    simulator, master = line(STILL_570S + FITTINGS)
    for sent, _, code in WRONG_REQUESTS:
        assert master.ask(sent, 5, pause=0.01) == exception(sent[1], code)
    assert rules(simulator) == [rule for _, rule, _ in WRONG_REQUESTS]


def test_a_570i_meets_wrong_requests_with_silence(line):
    simulator, master = line(STILL_570I + FITTINGS)
    for sent, _, _ in WRONG_REQUESTS:
        assert master.ask_in_vain(sent) == "rejected"
    assert rules(simulator) == [rule for _, rule, _ in WRONG_REQUESTS]


def test_right_writes_take_effect(line):
    simulator, master = line(STILL_570S + FITTINGS)
    simulator.set(1, 22, 4)
    for register, value in [(60, 1900), (60, -700), (17, 3), (22, 7), (23, 7), (68, 4), (121, 7)]:
        master.write(register, value)
        assert simulator.get(1, register) == value
    assert rules(simulator) == []


def test_the_models_differ(line):
    simulator, master = line("1:ezt-570i,options=product_control",
                             "2:ezt-570s,options=product_control")
    master.write(66, 3)
    master.write(12, 4)
    master.ask(request(6, 66, 1, address=2), 8)
    assert rules(simulator) == []
    master.ask_in_vain(request(6, 66, 1))
    master.ask(request(6, 66, 3, address=2), 5)
    master.ask(request(6, 12, 1, address=2), 5)
    assert rules(simulator) == ["out_of_range", "out_of_range", "not_writable"]


def test_function_16_outside_the_profile_is_acknowledged_and_ignored(line):
    simulator, master = line(STILL_570I)
    assert master.ask(block(60, [400]), 8) == request(16, 60, 1)
    assert simulator.get(1, 60) == 250
    assert rules(simulator) == ["multiple_write"]


def test_a_broadcast_and_a_bad_crc_are_reported(line):
    simulator, master = line(STILL_570S)
    master.ask_in_vain(request(6, 60, 400, address=0))
    master.port.write(request(6, 60, 400)[:-1] + b"\0")
    wait_until(lambda: rules(simulator) == ["broadcast", "bad_frame"], "both reports")
    assert simulator.get(1, 60) == 250


def test_a_hasty_master_is_reported(line):
    simulator, master = line(STILL_570I, "2:ezt-570s")

    def hurry():
        master.ask(request(3, 61, 1, address=2), 7, pause=0.01)
        return "too_soon" in rules(simulator)

    wait_until(hurry, "the report")


def test_with_lenient_a_hasty_master_is_reported_and_answered(line):
    simulator, master = line(STILL_570I, lenient=True)

    def hurry():
        assert master.ask(READ_TEMPERATURE, 7, pause=0.01) == TEMPERATURE
        return "too_soon" in rules(simulator)

    wait_until(hurry, "the report")


def test_a_master_that_does_not_wait_for_replies_is_reported(line):
    simulator, master = line(STILL_570S)

    def interrupt():
        for sent in (READ_TEMPERATURE, READ_TEMPERATURE * 2):
            master.ask(sent, 7, pause=0.05)
        return "talked_over" in rules(simulator)

    wait_until(interrupt, "the report")


OTHER_UNIT = frame(bytes([247, 3, 2, 0x55, 0x55]))


@pytest.mark.parametrize("fault, reply", [
    ("late 300", TEMPERATURE),
    ("corrupt", TEMPERATURE[:4] + bytes([TEMPERATURE[4] ^ 0x40]) + TEMPERATURE[5:]),
    ("exception 6", exception(3, 6)),
    ("byte_before", b"\xff" + TEMPERATURE),
    ("byte_after", TEMPERATURE + b"\xff"),
    ("frame_before", OTHER_UNIT + TEMPERATURE),
    ("frame_after", TEMPERATURE + OTHER_UNIT),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_fault_strikes_one_reply(line, fault, reply):
    simulator, master = line(STILL_570I)
    simulator.send(f"1 fault {fault}")
    assert master.ask(READ_TEMPERATURE, len(reply)) == reply
    assert master.ask(READ_TEMPERATURE, 7) == TEMPERATURE
    assert [each.fault for each in simulator.exchanges()] == [fault.split()[0], None]
    assert rules(simulator) == []


@pytest.mark.parametrize("command, outcome, setpoint", [
    ("fault drop", "done", 400), ("fault lose", "lost", 250), ("off", "off", 250)])
def test_a_write_without_a_reply(line, command, outcome, setpoint):
    simulator, master = line(STILL_570S)
    simulator.send(f"1 {command}")
    assert master.ask_in_vain(request(6, 60, 400)) == outcome
    assert simulator.get(1, 60) == setpoint
    simulator.send("1 on")
    assert master.ask(READ_TEMPERATURE, 7) == TEMPERATURE


@pytest.mark.parametrize("fault, setpoint", [
    ("clamp -100 300", 300), ("ignore", 250), ("apply_late 600000", 250)])
def test_a_write_that_is_acknowledged_and_not_applied(line, fault, setpoint):
    simulator, master = line(STILL_570S)
    simulator.send(f"1 fault {fault}")
    master.ask(request(3, 60, 1), 7)
    master.write(60, 400)
    assert simulator.get(1, 60) == setpoint


def test_filters_choose_the_exchanges_that_a_fault_strikes(line):
    simulator, master = line(STILL_570S)
    simulator.send("1 fault corrupt function=3 register=61-62 skip=1 count=2")
    master.ask(request(6, 62, 0), 5)
    for first, count in [(59, 2), (61, 1), (63, 1), (60, 2), (62, 5), (61, 1)]:
        master.ask(request(3, first, count), 5 + 2 * count, pause=0.01)
    assert [index for index, each in enumerate(simulator.exchanges()) if each.fault] == [4, 5]


def test_a_register_can_be_refused_until_further_notice(line):
    simulator, master = line(STILL_570S)
    simulator.send("1 fault exception 2 register=61 count=all")
    for _ in range(3):
        assert master.ask(READ_TEMPERATURE, 5) == exception(3, 2)
    assert simulator.send("1 faults") == 1
    simulator.send("1 clear")
    assert master.ask(READ_TEMPERATURE, 7) == TEMPERATURE


def test_firmware_that_insists_on_aligned_reads(line):
    simulator, master = line(STILL_570S)
    simulator.send("1 aligned on")
    assert master.ask(request(3, 55, 20), 5) == exception(3, 2)
    assert master.ask(request(3, 60, 60), 125)[:3] == bytes([1, 3, 120])
    assert rules(simulator) == []


def test_the_echo_comes_with_or_without_a_controller(line):
    simulator, master = line(STILL_570S)
    simulator.send("echo on")
    assert master.ask(request(6, 21, 1, address=9), 8) == request(6, 21, 1, address=9)
    assert master.ask(READ_TEMPERATURE, 15) == READ_TEMPERATURE + TEMPERATURE


def test_alarms_by_name_and_the_pumpdown_reset(line):
    simulator, master = line(STILL_570S)
    for alarm in ("door_open on", "emergency_stop on", "emergency_stop off",
                  "pumpdown_disabled on"):
        simulator.send(f"1 alarm {alarm}")
    assert (simulator.get(1, 57), simulator.get(1, 58)) == (1 << 9, 1 << 4)
    master.write(54, 2)
    assert (simulator.get(1, 57), simulator.get(1, 58)) == (1 << 9, 0)


def test_a_real_profile_loads_and_runs_to_its_end(line):
    rows = [row.split(",")[:15] for row in sample("GALAXY.txt").read_text().splitlines()[:11]]
    blocks = [[round(float(cell) * (10 if column >= 10 or (number and column == 7) else 1))
               for column, cell in enumerate(row)] for number, row in enumerate(rows)]
    simulator, master = line("1:ezt-570i", time_scale=20000)
    for number, words in enumerate(blocks):
        master.ask(block(200 + 15 * number, words), 8, pause=1)
    wait_until(lambda: simulator.get(1, 180) == 0, "the profile to be installed")
    assert simulator.send("1 profile") == blocks
    master.write(37, 1)
    master.write(24, 4)
    wait_until(lambda: (simulator.get(1, 24), simulator.get(1, 38)) == (0, 10), "the end")
    assert simulator.send("1 starts") == 1
    assert simulator.get(1, 61) == 250
    assert rules(simulator) == []


def test_a_wrong_command_names_its_cause(line):
    simulator, _ = line(STILL_570I)
    for command, cause in [
        ("", "begins with a controller's address"),
        ("2 off", "no controller has address 2"),
        ("1", "the command is missing"),
        ("1 explode", "unknown command 'explode'; choose from .*maintenance.*fault"),
        ("1 off now", "unexpected 'now'"),
        ("1 get 181", "register must be a whole number from 0 to 180"),
        ("1 set 60", "the value is missing"),
        ("1 alarm door on", "unknown alarm 'door'; choose from .*door_open"),
        ("1 alarm vibration_enable on", "this model has no"),
        ("1 busy perhaps", "on or off"),
        ("1 fault late", "the delay in ms is missing"),
        ("1 fault clamp 5 1", "the high end must be"),
        ("1 fault drop times=2", "unknown filter 'times'"),
        ("1 fault ignore function=16", "only to function 6"),
        ("1 " + "x" * 600, "at most 255 characters"),
    ]:
        with pytest.raises(CommandError, match=cause):
            simulator.send(command)
    assert simulator.send("1 faults") == 0


def test_the_client_mode(line):
    simulator, _ = line(STILL_570I)
    answered = run("--control", simulator.control, "--send", "1 get 61")
    assert (answered.returncode, answered.stdout) == (0, "ok 230\n")
    refused = run("--control", simulator.control, "--send", "1 get x")
    assert refused.returncode == 1 and "not 'x'" in refused.stderr
    simulator.stop()
    alone = run("--control", simulator.control, "--send", "1 get 61")
    assert alone.returncode == 1 and "no simulator at" in alone.stderr


def serve_in(folder, **options):
    process = Process([program("chambersim"), "--pty", "port", "--control", "control",
                       "--chamber", STILL_570I], folder, cwd=folder, **options)
    process.wait_until(lambda: "ready" in process.stdout(), "it was ready")
    return process


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_it_outlives_its_input_and_cleans_up_on_a_signal(tmp_path, how):
    with serve_in(tmp_path, stdin=subprocess.PIPE) as process:
        process.popen.stdin.write(b"1 set 60 -55\n1 \xff\n1 get 60")
        process.popen.stdin.close()
        process.wait_until(lambda: '"ok -55"' in process.stdout(), "the last answer")
        assert "unknown command '?'" in process.stdout()
        assert run("--control", "control", "--send", "1 on", cwd=tmp_path).returncode == 0
        process.stop(how)
    assert {path.name for path in tmp_path.iterdir()} == {"chambersim.out", "chambersim.err"}


def test_it_replaces_what_a_killed_simulator_left_but_not_a_live_ones_socket(tmp_path):
    serve_in(tmp_path).kill()
    with serve_in(tmp_path):
        rival = run("--pty", "port", "--control", "control", "--chamber", STILL_570I, cwd=tmp_path)
        assert rival.returncode == 1 and "in use" in rival.stderr
        assert (tmp_path / "port").is_char_device() and (tmp_path / "control").is_socket()


def test_it_fails_on_a_port_or_a_path_that_is_taken(tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert run("--pty", tmp_path / "notes", "--chamber", STILL_570I).returncode == 1
    assert (tmp_path / "notes").read_text() == "mine"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("--tcp", f"127.0.0.1:{taken.getsockname()[1]}", "--chamber", STILL_570I)
    assert result.returncode == 1 and "in use" in result.stderr


@pytest.mark.parametrize("arguments, cause", [
    ("--chamber 1:ezt-570i", "either --pty or --tcp"),
    ("--pty p", "at least one --chamber"),
    ("--pty", "--pty needs a value"),
    ("--pty p stray", "unknown option 'stray'"),
    ("--send x", "--send goes with --control"),
    ("--tcp 502 --chamber 1:ezt-570i", "HOST:PORT"),
    ("--pty p --time-scale nan", "--time-scale must be"),
    ("--pty p --chamber 0:ezt-570i", "from 1 to 247"),
    ("--pty p --chamber 1", "the model is missing"),
    ("--pty p --chamber 1:ezt-570i --chamber 1:ezt-570s", "address 1 is used twice"),
    ("--pty p --chamber 1:ezt-570i,colour=red", "unknown key 'colour'"),
    ("--pty p --chamber 1:ezt-570i,loops=wind", "unknown loop 'wind'"),
    ("--pty p --chamber 1:ezt-570i,registers=absent", "absent: No such file"),
    ("--pty p --chamber 1:ezt-570i,registers=wide", "register 1 is not a whole number"),
    ("--pty p --chamber 1:ezt-570i,registers=long", "182 values for 181 registers"),
])
def test_wrong_usage_names_its_cause(tmp_path, arguments, cause):
    (tmp_path / "wide").write_text("[65535, 65536]")
    (tmp_path / "long").write_text(json.dumps([0] * 182))
    result = run(*arguments.split(), cwd=tmp_path)
    assert result.returncode == 2 and cause in result.stderr


def test_help_and_version():
    assert run("--help", check=True).stdout.startswith("Usage: chambersim")
    assert run("--version", check=True).stdout.startswith("chambersim 0.")
