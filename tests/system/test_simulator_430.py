"""chambersim's two EZT-430i interfaces, against masters that share no code with it."""

import subprocess
import time

import pytest
import serial
from pymodbus.client import ModbusSerialClient

from rig.process import TIMEOUT, program, wait_until
from rig.simulator import Simulator, chamber

PAUSE = 0.34  # Keeps both the pause after a reply and the limit of 30 requests in 10 s.


def write_all(simulator, baud, writes):
    """Send (register, value) with function 6, and (register, [values]) with function 16."""
    with ModbusSerialClient(simulator.port, baudrate=baud, timeout=TIMEOUT, strict=False) as client:
        for register, value in writes:
            is_block = isinstance(value, list)
            write = client.write_registers if is_block else client.write_register
            assert not write(register, value, slave=1).isError()
            time.sleep(1 if is_block else PAUSE)


def test_the_manuals_example_frames(tmp_path):
    with Simulator(tmp_path, [chamber(1, "ezt-430i", decimals=[1, 0], still=True)]) as simulator:
        simulator.set(1, 35, 781)
        simulator.set(1, 36, 499)
        with serial.Serial(simulator.port, timeout=TIMEOUT) as port:
            for sent, reply in [("01 03 00 23 00 02 35 C1", "01 03 04 03 0D 01 F3 2A 61"),
                                ("01 06 00 29 00 4B 18 35", "01 06 00 29 00 4B 18 35")]:
                port.write(bytes.fromhex(sent))
                assert port.read(len(reply.split())) == bytes.fromhex(reply)
                time.sleep(PAUSE)
        assert simulator.get(1, 41) == 75
        assert simulator.violations() == []


def test_a_program_loads_and_runs_beside_two_570s(tmp_path):
    blocks = [[0] * 6 + [2] + [0x2041] * 7, list(range(14)), list(range(14, 28))]
    chambers = ["1:ezt-430i,stop_code=9", "2:ezt-570i", "3:ezt-570s"]
    with Simulator(tmp_path, chambers, time_scale=5000) as simulator:
        write_all(simulator, 9600, [(100 + 14 * n, words) for n, words in enumerate(blocks)])
        wait_until(lambda: simulator.get(1, 0) == 0, "the program to be stored")
        assert simulator.send("1 profile") == blocks
        write_all(simulator, 9600, [(14, 1), (15, 0)])
        wait_until(lambda: (simulator.get(1, 15), simulator.get(1, 23)) == (9, 2), "the end")
        assert simulator.violations() == []


def test_an_f4_profile_loads_and_runs(tmp_path):
    with Simulator(tmp_path, ["1:ezt-430i-f4"], time_scale=5000) as simulator:
        write_all(simulator, 19200, [
            (4000, 1), (4001, 1), (4002, 3), (25, 0), (4002, 1), (3500, ord("A")),
            (4001, 1), (4002, 2), (4003, 1), (4010, 20), (4030, 1), (4044, 850),
            (4001, 2), (4061, 300), (25, 0)])
        wait_until(lambda: simulator.get(1, 200) == 0, "the profile to be saved")
        assert simulator.send("1 profile") == {"name": "A", "steps": [
            {"type": "ramp", "seconds": 1200, "events": [1, 0, 0, 0, 0, 0], "guaranteed": [0, 0],
             "setpoints": [850, 0]},
            {"type": "end", "setpoints": [300, 0]}]}
        write_all(simulator, 19200, [(4000, 1), (4001, 1), (4002, 5)])
        wait_until(lambda: (simulator.get(1, 200), simulator.get(1, 100)) == (0, 300), "the end")
        assert simulator.violations() == []


def test_mbpoll_reads_the_f4s_listed_registers_only(tmp_path):
    with Simulator(tmp_path, ["1:ezt-430i-f4,decimals=2,still"]) as simulator:
        def read(count):
            return subprocess.run(
                ["mbpoll", "-m", "rtu", "-b", "19200", "-P", "none", "-o", "10", "-0", "-1",
                 "-r", "100", "-c", count, simulator.port], capture_output=True, text=True)

        assert "[104]: \t4500" in read("8").stdout
        assert "Illegal data address" in read("9").stderr


@pytest.mark.parametrize("chambers, cause", [
    ("32:ezt-430i", "addresses up to 31"),
    ("1:ezt-430i 2:ezt-430i-f4", "different line settings"),
    ("1:ezt-430i,decimals=4", "from 0 to 3"),
    ("1:ezt-430i,decimals=1+1+1", "at most 2 loops"),
    ("1:ezt-430i,loops=temperature+humidity+product", "at most 2 loops"),
    ("1:ezt-430i,hold_code=0", "from 1 to 65535"),
    ("1:ezt-430i,hold_code=5,stop_code=5", "are both 5"),
    ("1:ezt-430i,alarms=loud", "unknown alarm type 'loud'"),
    ("1:ezt-430i-f4,hold_code=5", "unknown key 'hold_code'"),
    ("1:ezt-430i-f4,unlisted", "choose from refuse, answer"),
])
def test_a_wrong_chamber_names_its_cause(tmp_path, chambers, cause):
    arguments = [f"--chamber={spec}" for spec in chambers.split()]
    result = subprocess.run([program("chambersim"), "--pty", tmp_path / "port", *arguments],
                            capture_output=True, text=True, timeout=TIMEOUT)
    assert result.returncode == 2 and cause in result.stderr
