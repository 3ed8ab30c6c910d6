"""chamberd as a service: stopping, systemd, its log, and a clock that is set."""

import contextlib
import datetime
import json
import os
import re
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest

from rig import modbus
from rig.gateway import PATIENT_BUS
from rig.process import TIMEOUT, program, wait_until
from rig.systemd import NotifySocket, hung_thread

SETPOINT, VALUE = 60, 61
GOOD_EXCHANGES = 9002
DAY = 24 * 3600


def setpoint(value, **keys):
    return {"loops": {"temperature": {"setpoint": value}}, **keys}


@contextlib.contextmanager
def gateway_logging_to(lab, stderr, *options, **environment):
    lab.gateway.config_path.write_text(json.dumps(lab.gateway.config, default=str))
    with subprocess.Popen([program("chamberd"), "--config", lab.gateway.config_path, *options],
                          stderr=stderr, env={**os.environ, **environment}) as gateway:
        try:
            yield gateway
        finally:
            gateway.kill()


@pytest.mark.threaded
def test_a_stop_does_not_wait_out_a_long_time_out_and_answers_all_that_waits(plant):
    lab = plant(bus={"timeout_ms": 2 * TIMEOUT * 1000})
    lab.simulator.send("1 fault drop function=6")
    lab.mqtt.publish("oven/set", setpoint(85, id="under way"))
    wait_until(lambda: lab.simulator.get(1, SETPOINT) == 850, "the write")
    lab.mqtt.publish("oven/set", setpoint(40, id="waiting", expires_s=600))
    assert not lab.mqtt.command("oven/set", setpoint(999))["ok"]  # so the one before has arrived
    mark = lab.mqtt.mark()

    lab.gateway.stop()

    lab.mqtt.hear_out_stop()
    topics = [each.topic for each in lab.mqtt.messages("#", mark)]
    assert topics.index("status") < topics.index("oven/result"), "online while it waited"
    assert lab.mqtt.latest("oven/availability") == "offline"
    assert [(each["id"], each["error"]["code"]) for each in lab.mqtt.values("oven/result", mark)
            ] == [("under way", "unknown_outcome"), ("waiting", "offline")]
    assert lab.simulator.writes() == [(SETPOINT, 850)]
    assert "line1: stopping without the reply from address 1" in lab.gateway.log()


def test_a_stop_ends_the_process_even_if_nobody_reads_its_log(plant, tmp_path):
    lab = plant(mqtt=None, modbus_tcp=None, bus=PATIENT_BUS, until="configured")
    pipe = tmp_path / "log"
    os.mkfifo(pipe)
    with (open(os.open(pipe, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0) as ours,
          pipe.open("wb") as its, gateway_logging_to(lab, its) as gateway):
        wait_until(lambda: b"oven is online" in (ours.read(4096) or b""), "its last line")
        while ours.write(b"x"):
            pass

        gateway.terminate()

        assert gateway.wait(TIMEOUT) == 0


@pytest.mark.threaded
def test_it_polls_and_obeys_while_nobody_reads_its_log_and_counts_what_it_drops(plant, free_port):
    address = f"127.0.0.1:{free_port()}"
    lab = plant(bus=PATIENT_BUS, config={"http": {"listen": address}}, until="configured")

    def dropped():
        with urllib.request.urlopen(f"http://{address}/metrics", timeout=TIMEOUT) as metrics:
            return int(re.search(rb"\nchamberd_log_lines_dropped_total (\d+)", metrics.read())[1])

    def provoke_lines():
        with modbus.Client(lab.modbus_port) as scada:
            for _ in range(200):
                assert scada.exception(modbus.write_pdu(SETPOINT, 30000))
        return dropped()

    with gateway_logging_to(lab, subprocess.PIPE, "--log-level", "debug") as gateway:
        lab.wait_online("oven")
        assert dropped() == 0
        wait_until(provoke_lines, "a dropped line", 4 * TIMEOUT)

        lab.simulator.set(1, VALUE, 777)
        lab.mqtt.latest("oven/state", lambda state: state["loops"]["temperature"]["value"] == 77.7)
        assert lab.mqtt.command("oven/set", setpoint(85))["ok"]
        assert lab.simulator.writes() == [(SETPOINT, 850)]
        assert lab.mqtt.values("status") == ["online"]

        lost = dropped()
        notice = next(line for line in gateway.stderr if b"log lines dropped" in line)
        assert lost <= int(notice.split()[2]) <= dropped()
        gateway.terminate()
        assert b"info: stopping on SIGTERM\n" in gateway.stderr.read()
        assert gateway.wait(TIMEOUT) == 0


def test_systemd_hears_that_it_is_ready_once_it_serves_and_that_it_is_stopping(plant):
    lab = plant({"name": "oven", "sim": None}, mqtt=None, until="configured")
    with NotifySocket(lab.folder) as systemd:
        with gateway_logging_to(lab, subprocess.DEVNULL, **systemd.environment) as gateway:
            wait_until(lambda: systemd.heard, "a notification")
            with modbus.Client(lab.modbus_port) as scada:
                assert scada.read(GOOD_EXCHANGES) == [0]
            gateway.terminate()
            assert gateway.wait(TIMEOUT) == 0
    assert systemd.heard == ["READY=1", "STOPPING=1"]


def test_a_gateway_that_cannot_start_never_says_that_it_is_ready(plant):
    lab = plant(mqtt=None, until="serving")
    with NotifySocket(lab.folder, watchdog_ms=100) as systemd:
        with gateway_logging_to(lab, subprocess.DEVNULL, **systemd.environment) as second:
            assert second.wait(TIMEOUT) == 1
    assert systemd.heard == ["STOPPING=1"]


@pytest.fixture
def watched(plant):
    lab = plant("oven", {"name": "fridge", "bus": "line2"}, bus={"timeout_ms": 500},
                until="configured")
    with NotifySocket(lab.folder, watchdog_ms=300) as systemd:
        lab.gateway.environment = systemd.environment
        lab.gateway.start()
        lab.wait_online("oven", "fridge")
        yield lab, systemd


def wait_for_feeds(systemd, more):
    target = systemd.feeds() + more
    wait_until(lambda: systemd.feeds() >= target, "the watchdog to be fed")


def test_the_watchdog_is_fed_without_a_controller_a_port_or_a_broker(watched):
    lab, systemd = watched
    lab.simulators["line1"].send("1 off")
    lab.simulators["line2"].stop()
    lab.broker.kill()
    lab.gateway.wait_for_log("oven is offline")
    lab.gateway.wait_for_log("fridge is offline")

    wait_for_feeds(systemd, 80)  # longer than any exchange may take

    assert set(systemd.heard) == {"READY=1", "WATCHDOG=1"}


def test_the_watchdog_starves_while_a_lines_thread_hangs_and_the_other_bus_works_on(watched):
    lab, systemd = watched
    complaint = "STATUS=The thread of line1 hangs"
    with hung_thread(lab.gateway.process, "bus line1"):
        wait_until(lambda: complaint in systemd.heard, "the complaint")
        for value in 10, 20, 30:
            assert lab.mqtt.command("fridge/set", setpoint(value))["ok"]
        assert systemd.heard[-1] == complaint
        assert "line1: the line's thread hangs" in lab.gateway.log()

    wait_for_feeds(systemd, 2)


@pytest.mark.threaded
def test_a_line_whose_thread_hangs_goes_offline_and_writes_nothing_late(plant):
    lab = plant(bus={"timeout_ms": 500})
    with hung_thread(lab.gateway.process, "bus line1"):
        assert not lab.mqtt.command("oven/set", setpoint(85))["ok"]
        lab.mqtt.latest("oven/availability", "offline")
        assert "blocked: its driver, or the look-up of its name" in lab.gateway.log()

    lab.wait_online("oven")
    assert lab.simulator.writes() == []


def test_the_watchdog_starves_while_the_loop_hangs(watched):
    lab, systemd = watched
    with hung_thread(lab.gateway.process, "chamberd"):
        feeds = systemd.feeds()
        time.sleep(2)  # twenty feeds' time
        assert systemd.feeds() <= feeds + 1  # one may have been on its way
    wait_for_feeds(systemd, 2)


@pytest.mark.parametrize("is_its_own", [True, False])
def test_lines_for_the_journal_carry_a_priority_in_place_of_the_time(plant, is_its_own):
    lab = plant({"name": "oven", "sim": None}, mqtt=None, until="configured")
    path = lab.folder / "journal"
    with path.open("w") as stream:
        named = path.stat() if is_its_own else lab.folder.stat()
        with gateway_logging_to(lab, stream, JOURNAL_STREAM=f"{named.st_dev}:{named.st_ino}"):
            wait_until(lambda: "No such file or directory" in path.read_text(), "an error")
    log = "\n" + path.read_text()
    assert ("\n<6>info: gateway started" in log) == is_its_own
    assert ("\n<3>error: line1: " in log) == is_its_own
    assert ("Z error: line1: " in log) != is_its_own


def test_a_clients_text_cannot_forge_a_line_of_the_log(plant):
    lab = plant()
    forgery = b"1\n\x1b[2K\xc2\x85\xff info: oven is fine"
    assert not lab.mqtt.command("oven/set/light", forgery)["ok"]
    lab.gateway.wait_for_log("1??[2K?? info: oven is fine")


@pytest.mark.preloads
@pytest.mark.parametrize("step", [-DAY, DAY], ids=["back", "forward"])
def test_a_step_of_the_wall_clock_moves_the_times_and_nothing_else(plant, step):
    """libfaketime steps the clock for the gateway alone."""
    lab = plant(bus=PATIENT_BUS, until="configured")
    offset = lab.folder / "offset"
    offset.write_text("+0")
    lab.gateway.environment = {
        "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "ASAN_OPTIONS": "verify_asan_link_order=0",
    }
    lab.gateway.start()
    lab.wait_online("oven")
    mark = lab.mqtt.mark()

    with lab.simulator.stalled():
        lab.mqtt.publish("oven/set", setpoint(85, id="waiting", expires_s=60))
        assert not lab.mqtt.command("oven/set", setpoint(999))["ok"]  # so that has arrived
        (lab.folder / "next").write_text(f"{step:+}")
        (lab.folder / "next").replace(offset)

    assert lab.mqtt.next("oven/result", lambda result: result["id"] == "waiting", mark)["ok"]
    lab.simulator.set(1, VALUE, 777)
    state = lab.mqtt.latest("oven/state",
                            lambda state: state["loops"]["temperature"]["value"] == 77.7)
    stamped = datetime.datetime.fromisoformat(state["time"]).timestamp()
    assert stamped - time.time() == pytest.approx(step, abs=600)
    assert lab.mqtt.values("oven/availability", mark) == lab.mqtt.values("status", mark) == []
