"""Store and forward: what the broker has not acknowledged outlives outages, kills and bad disks."""

import contextlib
import fcntl
import itertools
import os
import re
import resource
import shutil
import signal
import sqlite3
import time

import pytest

from rig import modbus
from rig.process import wait_until
from rig.relay import relayed_plants
from rig.web import Web

LIGHT, SETPOINT, VALUE, ALARM_WORD = 21, 60, 61, 57
ONLINE = 9000
QUICK = {"name": "oven", "poll_ms": 500}

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def spooling(plant):
    """Starts a plant with a state_dir whose gateway goes through a Relay, and gives both."""
    with relayed_plants(plant) as start:
        yield lambda **options: start(QUICK, config={"state_dir": "state"}, **options)


def temperature(state):
    return state["loops"]["temperature"]["value"]


def take_states(lab, raw_values):
    """Has the gateway read each of these values in turn, whether or not there is a broker."""
    with modbus.Client(lab.modbus_port) as scada:
        wait_until(lambda: scada.read(ONLINE) == [1], "the chamber to be online")
        for raw in raw_values:
            lab.simulator.set(1, VALUE, raw)
            wait_until(lambda: scada.read(VALUE) == [raw], "a poll")


def cut(lab, relay):
    losses = lab.gateway.log().count("mqtt: disconnected")
    relay.mode = "cut"
    lab.gateway.wait_for_log("mqtt: disconnected", times=losses + 1)


def spooled(lab):
    """The topics and payloads in the file, as one text, read from a copy as a kill leaves it."""
    copy = lab.folder / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(lab.folder / "state", copy)
    with contextlib.closing(sqlite3.connect(copy / "spool.db")) as db:
        with contextlib.suppress(sqlite3.DatabaseError):  # copied in the middle of a write
            return str(db.execute("SELECT * FROM records UNION SELECT * FROM history").fetchall())
    return "?"


def history(lab):
    return list(dict.fromkeys(temperature(state) for state in lab.mqtt.values("oven/history")))


def wait_for_history(lab, values):
    lab.mqtt.next("oven/history", lambda state: temperature(state) == values[-1], since=0)
    assert [value for value in history(lab) if value in values] == values


def wait_for_every_seq(lab):
    def is_whole():
        seqs = {state["seq"] for topic in ("oven/state", "oven/history")
                for state in lab.mqtt.values(topic)}
        return seqs == set(range(1, max(seqs) + 1))

    wait_until(is_whole, "every seq")


@pytest.mark.threaded
@both_versions
def test_after_an_outage_the_state_is_live_first_and_the_past_follows_in_order(spooling, version):
    lab, relay = spooling(mqtt={"version": version})
    cut(lab, relay)
    mark = lab.mqtt.mark()
    take_states(lab, [111, 222, 333])

    relay.mode = "pass"

    wait_for_history(lab, [11.1, 22.2, 33.3])
    wait_for_every_seq(lab)
    heard = [m for m in lab.mqtt.messages(since=mark) if m.topic in ("oven/state", "oven/history")]
    assert (heard[0].topic, temperature(heard[0].value)) == ("oven/state", 33.3)
    past = lab.mqtt.values("oven/history")
    assert [state["seq"] for state in past] == sorted({state["seq"] for state in past})
    assert past[0]["time"] < past[-1]["time"]
    assert lab.client().messages("oven/history") == [], "history is not retained"
    wait_until(lambda: spooled(lab) == "[]", "the spool to be emptied")


def test_every_seq_arrives_after_a_minute_in_which_the_network_swallowed_all(spooling):
    lab, relay = spooling()
    relay.mode = "swallow"
    end = time.monotonic() + 60
    raws = list(itertools.takewhile(lambda raw: take_states(lab, [raw]) or time.monotonic() < end,
                                    itertools.count(500)))
    assert b'"value":50.0' in relay.swallowed, "the first state was sent, and so seemed delivered"

    relay.mode = "pass"

    lab.mqtt.next("status", "online", timeout=60)
    wait_for_history(lab, [raw / 10 for raw in raws])
    wait_for_every_seq(lab)


def test_a_broker_that_talks_but_acknowledges_nothing_is_left_and_told_again(spooling):
    lab, relay = spooling(broker=["max_inflight_messages 2"])
    relay.mode = "no_acks"
    mark = lab.mqtt.mark()
    take_states(lab, [111, 222, 333])  # more than it takes unacknowledged

    lab.mqtt.next("status", "offline", since=mark, timeout=90)
    relay.mode = "pass"

    wait_for_history(lab, [11.1, 22.2, 33.3])
    assert "has not acknowledged a message for 30 s" in lab.gateway.log()


@pytest.mark.parametrize("outage", ["cut", "swallow"])
def test_a_kill_during_an_outage_loses_nothing_that_has_waited(spooling, outage):
    lab, relay = spooling()
    relay.mode = outage
    lab.simulator.send("1 alarm door_open on")
    with modbus.Client(lab.modbus_port) as scada:
        wait_until(lambda: scada.read(ALARM_WORD) != [0], "a poll")
        scada.write(SETPOINT, 400)
        lab.simulator.send("1 alarm door_open off")
        wait_until(lambda: scada.read(ALARM_WORD) == [0], "a poll")
    take_states(lab, [111, 222])
    wait_until(lambda: all(each in spooled(lab) for each in ('"value":22.2', "oven/result")),
               "the last state to be saved")

    lab.gateway.kill()
    take_over = lab.mqtt.mark()
    relay.mode = "pass"
    lab.gateway.start()

    wait_for_history(lab, [11.1, 22.2])
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True, False]
    assert lab.mqtt.latest("oven/result")["values"] == {"loops/temperature/setpoint": 40}
    fresh = lab.mqtt.next("oven/state", since=take_over)
    assert all(state["seq"] < fresh["seq"] for state in lab.mqtt.values("oven/history")[:2])
    assert lab.simulator.writes() == [(SETPOINT, 400)]


def test_a_stop_during_an_outage_saves_even_the_last_moment(spooling):
    lab, relay = spooling()
    cut(lab, relay)
    take_states(lab, [111])

    lab.gateway.stop()

    assert '"value":11.1' in spooled(lab)
    assert "stay in the spool for the next start" in lab.gateway.log()
    assert "lost" not in lab.gateway.log().split("stopping on")[1]


def test_a_healthy_link_leaves_the_disk_alone(spooling):
    lab, _ = spooling()
    raws = itertools.count(100)

    def files():
        return {path.name: (path.stat().st_mtime_ns, path.stat().st_size)
                for path in (lab.folder / "state").iterdir()}

    def some_messages_pass_without_a_write():  # an overloaded machine is not a healthy link
        before = files()
        take_states(lab, itertools.islice(raws, 4))
        assert lab.mqtt.command("oven/set", {"light": True})["ok"]
        return files() == before

    wait_until(some_messages_pass_without_a_write, "a stretch without a write", timeout=90)
    assert "spool.db" in files()


def test_spool_mb_bounds_the_file_and_states_go_before_results(spooling, free_port):
    lab, relay = spooling(mqtt={"spool_mb": 1}, log_level="info", until="configured")
    web = Web(free_port())
    lab.gateway.config["http"] = {"listen": f"127.0.0.1:{web.port}"}
    lab.gateway.start()
    lab.wait_online("oven")
    cut(lab, relay)
    take_states(lab, [111])
    wait_until(lambda: '"value":11.1' in spooled(lab), "the state to be saved")
    with modbus.Client(lab.modbus_port) as scada:
        def is_full_after_more_results():
            scada.send(modbus.frame(modbus.write_pdu(SETPOINT, 30000)) * 100)
            assert all(scada.receive().pdu[0] == 0x86 for _ in range(100))
            return "the spool has reached spool_mb (1); dropping the oldest" in lab.gateway.log()

        wait_until(is_full_after_more_results, "the spool to be full", timeout=90)
    assert re.search(r"^chamberd_mqtt_dropped_messages_total [1-9]", web.get("/metrics").text,
                     re.MULTILINE)
    lab.gateway.stop()

    assert 2 ** 19 < sum(path.stat().st_size for path in lab.folder.glob("state/spool*")) <= 2 ** 20
    kept = spooled(lab)
    assert kept.count('"value":11.1') == 0 and kept.count("oven/result") > 0


def test_a_client_that_may_not_write_cannot_push_states_out_of_the_spool(spooling):
    lab, relay = spooling(mqtt={"spool_mb": 1}, modbus_tcp={"write_from": []}, log_level="info")
    cut(lab, relay)
    take_states(lab, [111])
    with modbus.Client(lab.modbus_port) as stranger:
        for _ in range(100):  # their results would take twice the spool
            stranger.send(modbus.frame(modbus.write_pdu(SETPOINT, 400)) * 100)
            assert all(stranger.receive().pdu == b"\x86\x01" for _ in range(100))
    lab.gateway.stop()

    assert '"value":11.1' in spooled(lab) and spooled(lab).count("oven/result") == 10
    assert "refused a write without a result" in lab.gateway.log()


def test_with_spool_mb_0_messages_wait_in_memory(spooling):
    lab, relay = spooling(mqtt={"spool_mb": 0})
    cut(lab, relay)
    take_states(lab, [111, 222])

    relay.mode = "pass"

    wait_for_history(lab, [11.1, 22.2])
    assert list(lab.folder.glob("state/spool*")) == []


def test_a_disk_that_takes_no_more_is_reported_and_used_again_when_it_does(spooling):
    lab, relay = spooling(log_level="info")
    cut(lab, relay)
    take_states(lab, [111])
    wait_until(lambda: '"value":11.1' in spooled(lab), "a state to be saved")
    pid = lab.gateway.process.pid
    unlimited = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (8192, unlimited[1]))  # enough for the log file

    take_states(lab, range(200, 204))
    lab.gateway.wait_for_log("cannot use the spool")
    resource.prlimit(pid, resource.RLIMIT_FSIZE, unlimited)

    lab.gateway.wait_for_log("the spool can be written again")
    lab.gateway.kill()
    relay.mode = "pass"
    lab.gateway.start()
    wait_for_history(lab, [11.1, 20.0, 20.1, 20.2])


def test_it_starts_on_a_full_disk_and_repeats_no_seq(spooling):
    lab, _ = spooling()
    lab.gateway.stop()
    earlier = lab.mqtt.values("oven/state")[-1]["seq"]
    firsts = []

    for _ in range(2):
        (lab.folder / "state/runs.json.new").symlink_to("/dev/full")
        mark = lab.mqtt.mark()
        lab.gateway.start()
        firsts.append(lab.mqtt.next("oven/state", since=mark)["seq"])
        assert "No space left on device" in lab.gateway.log()
        lab.gateway.stop()

    assert earlier + 1000 < firsts[0] < firsts[1] - 1000 < 2 ** 53


def test_damaged_files_are_set_aside_and_the_gateway_goes_on(spooling):
    lab, relay = spooling()
    lab.gateway.stop()
    seqs = [lab.mqtt.values("oven/state")[-1]["seq"]]
    for name in "spool.db", "runs.json":
        (lab.folder / "state" / name).write_bytes(b"\xa5" * 5000)

    relay.mode = "cut"
    lab.gateway.start()
    take_states(lab, [111, 222])
    lab.gateway.stop()

    assert "spool.db is damaged; it is set aside as" in lab.gateway.log()
    for name in "spool.damaged.db", "runs.json.damaged":
        assert (lab.folder / "state" / name).read_bytes() == b"\xa5" * 5000
    relay.mode = "pass"
    mark = lab.mqtt.mark()
    lab.gateway.start()
    wait_for_history(lab, [11.1, 22.2])
    seqs += [lab.mqtt.next(topic, lambda state: temperature(state) == 22.2, since=mark)["seq"]
             for topic in ("oven/history", "oven/state")]
    assert seqs[0] + 1000 < seqs[1] < seqs[2] - 10 ** 9


def test_one_zeroed_page_costs_its_own_messages_and_is_counted(spooling, free_port):
    lab, relay = spooling()
    cut(lab, relay)
    with modbus.Client(lab.modbus_port) as scada:
        for _ in range(59):
            assert scada.exception(modbus.write_pdu(SETPOINT, 30000))
    lab.gateway.stop()
    path = lab.folder / "state/spool.db"
    data = path.read_bytes()
    page = data[5 * 4096:6 * 4096]
    path.write_bytes(data.replace(page, bytes(4096)))
    left = 59 - page.count(b"oven/result")
    web = Web(free_port())
    lab.gateway.config["http"] = {"listen": f"127.0.0.1:{web.port}"}
    relay.mode = "pass"

    lab.gateway.start()

    wait_until(lambda: len(lab.mqtt.values("oven/result")) == left, "the other results")
    assert 30 < left < 59 and "messages salvaged" in lab.gateway.log()
    assert web.status()["gateway"]["broker"]["dropped"] > 0


def test_a_disk_that_hangs_stops_neither_states_nor_commands(spooling):
    lab, _ = spooling(until="configured")
    (lab.folder / "state").mkdir()
    lease = os.open(lab.folder / "state/spool.db", os.O_RDONLY | os.O_CREAT)
    try:
        fcntl.fcntl(lease, fcntl.F_SETSIG, signal.SIGURG)  # which is ignored, unlike SIGIO
        fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_RDLCK)  # whoever opens it to write now waits

        lab.gateway.start()

        lab.wait_online("oven")
        assert lab.mqtt.command("oven/set", {"light": True})["ok"]
        assert "the spool's disk is slow to answer" in lab.gateway.log()
        assert "the spool's disk answers again" not in lab.gateway.log()
    finally:
        os.close(lease)
    lab.gateway.wait_for_log("the spool's disk answers again")
