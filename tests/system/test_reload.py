"""Reloading the configuration, with the real programs."""

import concurrent.futures
import contextlib
import copy
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

from rig import modbus
from rig.broker import Broker, Client
from rig.gateway import ONLINE_REGISTER, simulated
from rig.process import ROOT, TIMEOUT, program, wait_until
from rig.profiles import KEEPS_STATE, blocks, ramps, send_load
from rig.web import Web

FRIDGE = {"name": "fridge", "address": 2, "model": "ezt-570s", "loops": ["temperature"]}
SETPOINT = 60
DISCOVERY = "homeassistant/device/lab/oven/config"


def chambers(lab):
    return lab.gateway.config["buses"][0]["chambers"]


def set_point(lab, value, loop="temperature", chamber="oven"):
    """The error's code, or None."""
    result = lab.mqtt.command(f"{chamber}/set", {"loops": {loop: {"setpoint": value}}})
    return None if result["ok"] else result["error"]["code"]


def assert_undisturbed(lab, name, since):
    assert lab.mqtt.values(f"{name}/availability", since) == []
    assert lab.mqtt.values("status", since) == []
    assert_no_gap(lab.mqtt.values(f"{name}/state"))


def assert_no_gap(states):
    seqs = sorted({state["seq"] for state in states})
    assert seqs == list(range(seqs[0], seqs[-1] + 1))


def settled(lab):
    """A mark after which a gateway that is left alone publishes no presence."""
    lab.wait_online("oven")
    lab.mqtt.latest("status", "online")
    return lab.mqtt.mark()


def retained_of(lab, name):
    client = lab.client()
    client.close()
    return {each.topic for each in client.messages() if each.retained and name in each.topic}


def is_closed(connection):
    with contextlib.suppress(ConnectionError):
        return connection.recv(1) == b""
    return True


def test_sighup_reloads_and_the_units_command_reports_the_outcome(plant):
    lab = plant()
    since = settled(lab)
    chambers(lab)[0]["read_only"] = True
    lab.gateway.save()
    os.kill(lab.gateway.process.pid, signal.SIGHUP)
    lab.gateway.wait_for_log("reloaded")
    assert "chamber oven has changed: read_only\n" in lab.gateway.log()
    assert set_point(lab, 30) == "forbidden"

    line = re.search(r"^ExecReload=/usr/bin/chamberd (.*)$",
                     (ROOT / "config/chamberd.service").read_text(), re.M)[1]

    def exec_reload(pid):
        return subprocess.run([program("chamberd"), *shlex.split(line.replace("$MAINPID", pid))],
                              capture_output=True, timeout=TIMEOUT).returncode

    assert exec_reload(str(lab.gateway.process.pid)) == 0
    lab.gateway.config_path.write_text("{")
    assert exec_reload(str(lab.gateway.process.pid)) == 1
    lab.gateway.config_path.unlink()
    assert exec_reload(str(lab.gateway.process.pid)) == 1
    assert exec_reload(str(lab.simulator.process.pid)) == 1
    assert exec_reload("oven") == 2
    assert_undisturbed(lab, "oven", since)

    process = lab.gateway.process
    process.popen.terminate()
    while process.running():
        process.popen.send_signal(signal.SIGHUP)
        time.sleep(0.002)
    assert process.wait() == 0


def test_a_refused_file_changes_nothing(web_plant, free_port):
    lab = web_plant(mqtt={}, modbus_tcp={})
    lab.wait_online("oven")
    since = settled(lab)
    good = lab.gateway.config
    new_port, taken_port = free_port(), free_port()
    taken = {"listen": f"127.0.0.1:{taken_port}"}
    (lab.folder / "junk.pem").write_text("junk")
    mistakes = [
        ({"colour": 1, "profile_dir": 2}, ["colour", "profile_dir"]),
        ({"name": "other", "state_dir": "state"}, ["name has changed", "state_dir has changed"]),
        ({"mqtt": {**good["mqtt"], "prefix": "a", "spool_mb": 1}}, ["mqtt.prefix", "spool_mb"]),
        ({"http": taken}, ["http: cannot listen"]),
        ({"modbus_tcp": taken}, ["modbus-tcp: cannot listen"]),
        ({"mqtt": {"url": f"mqtts://127.0.0.1:{lab.broker.port}", "ca_file": "junk.pem"},
          "http": {"listen": f"127.0.0.1:{free_port()}"}}, ["junk.pem must hold"]),
        ({"modbus_tcp": {"listen": f"[::ffff:127.0.0.1]:{lab.modbus_port}"}, "http": taken},
         ["http: cannot listen"]),
    ]
    assert lab.web.status()["gateway"]["last_reload"] is None
    with socket.create_server(("127.0.0.1", taken_port)), modbus.Client(lab.modbus_port) as scada:
        for change, complaints in mistakes:
            logged = len(lab.gateway.log())
            lab.gateway.config = {**copy.deepcopy(good),
                                  "modbus_tcp": {"listen": f"127.0.0.1:{new_port}"}, **change}
            chambers(lab)[:] = [FRIDGE]
            assert not lab.gateway.reload()
            assert all(each in lab.gateway.log()[logged:] for each in complaints), change
            status = lab.web.status()
            assert status["gateway"]["last_reload"]["ok"] is False
            assert [each["name"] for each in status["chambers"]] == ["oven"]
            with modbus.Client(lab.modbus_port) as newcomer:
                assert newcomer.read(ONLINE_REGISTER) == scada.read(ONLINE_REGISTER) == [1]
            with pytest.raises(ConnectionRefusedError):
                modbus.Client(new_port)
    lab.gateway.config = good
    assert lab.gateway.reload()
    assert lab.web.status()["gateway"]["last_reload"]["ok"] is True
    assert set_point(lab, 30) is None
    assert_undisturbed(lab, "oven", since)


def test_a_load_goes_on_while_limits_names_and_neighbours_change(web_plant):
    lab = web_plant("oven", FRIDGE, mqtt={"home_assistant": True}, config=KEEPS_STATE)
    lab.wait_online("oven", "fridge")
    since = settled(lab)
    trend = lab.web.get("/api/chambers/oven/trend").json
    result = send_load(lab, "oven", ramps("Long", 3))
    wait_until(lambda: blocks(lab.simulator), "the first block")

    chambers(lab)[0]["loops"] = [{"name": "air", "unit": "°C", "min": -10, "max": 50}, "humidity"]
    chambers(lab)[0]["events"] = ["chamber", "humidity", "purge"]
    chambers(lab)[0]["poll_ms"] = 500
    chambers(lab)[:] = [{**FRIDGE, "name": "freezer"}, chambers(lab)[0]]
    assert lab.gateway.reload()
    assert len(blocks(lab.simulator)) < 4

    assert result()["ok"]
    assert blocks(lab.simulator) == [0, 1, 2, 3]
    assert "chamber oven has changed: limits equipment poll_ms\n" in lab.gateway.log()
    assert set(lab.mqtt.latest("oven/state")["loops"]) == {"air", "humidity"}
    assert set_point(lab, 51, "air") == "out_of_range"
    assert set_point(lab, 50, "air") is None
    assert lab.mqtt.command("oven/set", {"events": {"purge": True}})["ok"]
    lab.wait_online("freezer")
    assert [each["name"] for each in lab.web.status()["chambers"]] == ["freezer", "oven"]
    after = lab.web.get("/api/chambers/oven/trend").json
    assert after["from"] == trend["from"] and "air" in after["loops"]
    assert retained_of(lab, "fridge") == set()
    configs = [each["components"] for each in lab.mqtt.values(DISCOVERY)]
    renamed = [key for key, entity in configs[0].items()
               if "loops/temperature/" in entity["unique_id"]]
    assert renamed
    for key in renamed:
        assert {"platform": configs[0][key]["platform"]} in [each.get(key) for each in configs]
    assert_undisturbed(lab, "oven", since)


def test_a_chamber_that_is_renamed_during_a_load_answers_it_and_stays_marked(plant):
    lab = plant(config=KEEPS_STATE)
    result = send_load(lab, "oven", ramps("Long", 20))
    wait_until(lambda: blocks(lab.simulator), "the first block")
    chambers(lab)[0]["name"] = "kiln"
    assert lab.gateway.reload()
    assert "removed" in result()["error"]["message"]
    assert (lab.folder / "state/kiln.transfer").exists()


def test_a_chamber_removed_while_the_gateway_or_the_broker_was_away_is_cleared(plant):
    lab = plant("oven", FRIDGE, mqtt={"home_assistant": True}, config=KEEPS_STATE)
    lab.mqtt.latest("homeassistant/device/lab/fridge/config")
    lab.gateway.stop()
    assert len(retained_of(lab, "fridge")) == 6
    del chambers(lab)[1]
    url = lab.gateway.config["mqtt"]["url"]
    lab.gateway.config["mqtt"]["url"] = f"mqtt://127.0.0.1:{lab.modbus_port}"  # it is no broker
    lab.gateway.start()
    lab.gateway.stop()
    lab.gateway.config["mqtt"]["url"] = url
    lab.gateway.start()
    listed = lab.folder / "state/retained.json"
    wait_until(lambda: "fridge" not in listed.read_text(), "the topics to be forgotten")
    assert retained_of(lab, "fridge") == set()
    lab.wait_online("oven")
    assert len(retained_of(lab, "oven")) == 6


def test_buses_come_go_and_begin_afresh_on_the_same_port(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"},
                {"name": "still", "address": 3, "bus": "line2"})
    since = settled(lab)
    buses = lab.gateway.config["buses"]
    port = lab.add_simulator("line3", [simulated({**FRIDGE, "sim": {}})]).port
    buses.append({"name": "line3", "port": port, "chambers": [FRIDGE]})
    buses[0]["timeout_ms"] = 2000
    buses[1]["gap_ms"] = 20
    assert lab.gateway.reload()
    lab.mqtt.next("oven/availability", "online", since)
    lab.wait_online("fridge")
    del buses[2]
    assert lab.gateway.reload()
    lab.mqtt.latest("fridge/availability", "")
    assert set_point(lab, 30) is None
    assert "error" not in lab.gateway.log()
    assert_undisturbed(lab, "still", since)
    assert_no_gap(lab.mqtt.values("oven/state"))


def test_listeners_and_access_lists_close_only_the_clients_that_are_shut_out(web_plant, free_port):
    lab = web_plant("oven", FRIDGE, modbus_tcp={})
    config = lab.gateway.config
    with modbus.Client(lab.modbus_port) as scada, lab.web.connection() as browser, \
            contextlib.ExitStack() as stack:
        strangers = [stack.enter_context(socket.create_connection(
            ("127.0.0.1", port), 5, ("127.0.0.2", 0))) for port in (lab.modbus_port, lab.web.port)]
        scada.write(SETPOINT, 300)
        browser.request("GET", "/healthz")
        browser.getresponse().read()

        new_port = free_port()
        config["modbus_tcp"] = {"listen": f"127.0.0.1:{new_port}", "read_from": ["127.0.0.1"],
                                "write_from": []}
        config["http"]["read_from"] = ["127.0.0.1"]
        chambers(lab)[0]["unit"], chambers(lab)[1]["unit"] = 2, 1
        assert lab.gateway.reload()
        assert all(map(is_closed, strangers))
        assert scada.read(SETPOINT, unit=2) == [300] != scada.read(SETPOINT, unit=1)
        assert scada.exception(modbus.write_pdu(SETPOINT, 310)) == 1
        browser.request("GET", "/healthz")
        assert browser.getresponse().status == 200
        with pytest.raises(ConnectionRefusedError):
            modbus.Client(lab.modbus_port)

    began = lab.web.get("/api/chambers/oven/trend").json["from"]
    web = Web(free_port())
    config["http"]["listen"] = f"127.0.0.1:{web.port}"
    config["modbus_tcp"]["listen"] = f"[::ffff:127.0.0.1]:{new_port}"  # it overlaps with the old
    assert lab.gateway.reload()
    assert web.get("/api/chambers/oven/trend").json["from"] == began
    with modbus.Client(new_port) as scada:
        assert scada.read(ONLINE_REGISTER) == [1]
    section = config.pop("http")
    assert lab.gateway.reload()
    with pytest.raises(ConnectionRefusedError):
        web.status()
    config["http"] = section
    assert lab.gateway.reload()
    assert web.status()["chambers"][0]["online"]


def test_the_broker_changes_without_a_gap_and_a_password_is_read_again(plant, free_port):
    lab = plant({"name": "oven", "sim": {"still": False}}, config=KEEPS_STATE)
    folder = lab.folder / "second"
    folder.mkdir()
    second = Broker(folder, free_port(), ())
    second.start()
    listener = Client(second.port, "chamberd/lab")
    try:
        listener.connect()
        (lab.folder / "password").write_text("old")
        lab.gateway.config["mqtt"] = {"url": second.url, "username": "gateway",
                                      "password_file": "password"}
        assert lab.gateway.reload()
        lab.mqtt.latest("status", "offline")
        listener.latest("status", "online")
        listener.latest("oven/availability", "online")

        assert lab.gateway.reload()
        assert lab.gateway.log().count("settings of mqtt have changed") == 1
        (lab.folder / "password").write_text("new")
        assert lab.gateway.reload()
        lab.gateway.wait_for_log(f"connected to {second.url}", 2)
        listener.latest("status", "online")
        assert listener.command("oven/set", {"loops": {"temperature": {"setpoint": 30}}})["ok"]
        assert_no_gap([state for client in (lab.mqtt, listener) for leaf in ("state", "history")
                       for state in client.values(f"oven/{leaf}")])

        section = lab.gateway.config.pop("mqtt")
        since = listener.mark()
        assert lab.gateway.reload()
        lab.gateway.config["mqtt"] = section
        assert lab.gateway.reload()
        listener.next("status", "online", since)
        assert listener.command("oven/set", {"loops": {"temperature": {"setpoint": 31}}})["ok"]
    finally:
        listener.close()
        second.stop()


def test_a_thousand_reloads_under_traffic_leak_nothing(web_plant, free_port, monkeypatch):
    # Or ASan would hold on to all that is freed. What is never freed, it reports at the exit.
    monkeypatch.setenv("ASAN_OPTIONS", "quarantine_size_mb=0:thread_local_quarantine_size_kb=0")
    lab = web_plant(mqtt={"home_assistant": True}, modbus_tcp={}, log_level="info")
    gateway = lab.gateway
    since = settled(lab)
    process = Path(f"/proc/{gateway.process.pid}")
    variants = [copy.deepcopy(gateway.config) for _ in range(10)]
    variants[1]["buses"][0]["chambers"].append(FRIDGE)
    variants[3]["buses"].append({"name": "spare", "port": "no-port", "chambers": [FRIDGE]})
    variants[5]["buses"][0]["chambers"][0]["loops"][1] = {"name": "damp", "max": 90}
    variants[6]["modbus_tcp"] = {"listen": f"127.0.0.1:{free_port()}", "max_clients": 9}
    variants[7]["http"]["listen"] = f"127.0.0.1:{free_port()}"
    variants[8]["mistake"] = True
    texts = [json.dumps(variant, default=str) for variant in variants]
    over = threading.Event()

    def reload(times):
        for number in range(times):
            gateway.config_path.write_text(texts[number % 10])
            with socket.socket(socket.AF_UNIX) as asking:  # a process for each would take too long
                asking.connect(f"\0chamberd/{gateway.process.pid}/reload")
                assert asking.recv(1) == (b"F" if number % 10 == 8 else b"D")

    def resources():
        return len(os.listdir(process / "fd")), len(os.listdir(process / "task"))

    def memory_kib():
        return int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1])

    def traffic(scada):
        value = 0
        while not over.wait(0.3):
            value += 1
            assert set_point(lab, value % 50) is None
            assert scada.read(SETPOINT) == [value % 50 * 10]
        return value

    with modbus.Client(lab.modbus_port) as scada, concurrent.futures.ThreadPoolExecutor() as pool:
        scada.read(SETPOINT)
        descriptors, threads = resources()
        commands = pool.submit(traffic, scada)
        try:
            reload(300)
            warm = memory_kib()
            reload(700)
        finally:
            over.set()
        assert commands.result() > 0
        wait_until(lambda: all(now <= before for now, before in
                               zip(resources(), (descriptors, threads))), "all to be closed")
        assert memory_kib() < warm + 4096
    assert_undisturbed(lab, "oven", since)
