"""The files of the last release still open, and a program written against it still works.

tests/released/README.md says how the files were made. Keys, points and metrics may be added;
none may go, or change its type or meaning.
"""

import contextlib
import json
import shutil
import sqlite3
import time

import jsonschema
import pytest

from rig import modbus
from rig.gateway import ONLINE_TIMEOUT
from rig.manual import moved
from rig.process import ROOT, wait_until
from rig.web import Web
from test_mqtt_security import pki  # noqa: F401

RELEASED = ROOT / "tests/released"
OVEN = {"name": "oven", "model": "ezt-570i"}
LOAD = "oven/cmd/profile/load"
EVENTS, SETPOINT, ONLINE = 22, 60, 9000
SEQS_PER_RUN = 10 ** 9


def released(name):
    return json.loads((RELEASED / name).read_text("utf-8"))


def profile_writes(name):
    return [tuple(write) for write in released("messages/profile-writes.json")[name]]


@pytest.fixture
def site(plant, free_port):
    """A plant with a released configuration, moved to the test's ports. The test starts it."""
    def prepare(configuration, *chambers, places=(), **options):
        lab = plant(*chambers, until="configured", **options)
        lab.web = Web(free_port())
        shutil.copytree(RELEASED / "profiles", lab.folder / "profiles")
        lab.gateway.config = json.loads(moved((RELEASED / configuration).read_text(), {
            "/dev/ttyUSB0": lab.simulator.port, "/var/lib/chamberd": lab.folder / "state",
            "mqtt://127.0.0.1:1883": lab.broker.url, "1502": lab.modbus_port,
            "8570": lab.web.port, **dict(places)}))
        return lab

    return prepare


def spooled(folder):
    """The payloads in the released spool by topic, oldest first, as SQLite itself reads them."""
    shutil.copytree(RELEASED / "state", folder)
    payloads = {}
    with contextlib.closing(sqlite3.connect(folder / "spool.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        for _, topic, payload, _ in db.execute(
                "SELECT * FROM records UNION SELECT * FROM history ORDER BY id"):
            payloads.setdefault(topic.removeprefix("chamberd/lab/"), []).append(payload)
    return payloads


def test_the_spool_is_delivered_as_it_was_stored_and_seq_goes_on(site):
    lab = site("lab.json", OVEN)
    stored = spooled(lab.folder / "copy")
    assert {topic: len(payloads) for topic, payloads in stored.items()} == {
        "oven/history": 6, "oven/alarm": 2, "oven/result": 3}
    shutil.copytree(RELEASED / "state", lab.folder / "state")

    lab.gateway.start()

    for topic, payloads in stored.items():
        lab.mqtt.next(topic, json.loads(payloads[-1]), since=0)
        assert [message.text for message in lab.mqtt.messages(topic)][:len(payloads)] == payloads
    first_seq = lab.mqtt.next("oven/state", since=0)["seq"]
    assert first_seq == released("state/runs.json")["runs"] * SEQS_PER_RUN + 1
    assert [path.name for path in (lab.folder / "state").iterdir()
            if "damaged" in path.name or "format" in path.name] == []


def test_the_transfer_mark_holds_the_next_header_back_for_20_s(site):
    lab = site("lab.json", OVEN)
    shutil.copytree(RELEASED / "state", lab.folder / "state")
    started = time.monotonic()
    lab.gateway.start()
    lab.wait_online("oven")

    lab.mqtt.publish(LOAD, {"id": "after", "stored": "SOAK"})

    assert lab.mqtt.next("oven/result", lambda result: result["id"] == "after", 0, 120)["ok"]
    header = next(each for each in lab.simulator.exchanges() if each.function == 16)
    assert header.time >= started + 20
    wait_until(lambda: not (lab.folder / "state/oven.transfer").exists(), "the mark to go")


@pytest.mark.parametrize("name", ["cycle.json", "SOAK.txt"])
def test_a_profile_puts_the_same_words_on_the_line(site, name):
    lab = site("lab.json", OVEN)
    lab.gateway.start()
    lab.wait_online("oven")

    assert lab.mqtt.command(LOAD, {"stored": name})["ok"]

    assert lab.simulator.writes() == profile_writes(name)


def test_the_configuration_that_scan_proposed_shows_its_chambers_and_writes_nothing(site):
    lab = site("scanned.json", {**OVEN, "monitors": ["probe"]},
               {"name": "bench", "model": "ezt-430i"})
    lab.gateway.start()
    lab.wait_online("chamber1", "chamber2")

    first, second = lab.mqtt.latest("chamber1/state"), lab.mqtt.latest("chamber2/state")
    assert [loop["value"] for loop in first["loops"].values()] == [23.0, 45.0]
    assert first["monitors"] == {"monitor1": {"value": 23.0}}
    assert [loop["value"] for loop in second["loops"].values()] == [230, 450]
    refusal = lab.mqtt.command("chamber1/set/loops/loop1/setpoint", "30")
    assert refusal["error"]["code"] == "forbidden"


def test_the_configuration_with_every_key_means_what_it_did(site, free_port, pki):  # noqa: F811
    port = free_port()
    lab = site("every-key.json",
               {"name": "oven", "loops": ["temperature", "product"], "monitors": ["probe"],
                "options": ["defrost", "product_control", "condensation"]},
               {"name": "bench", "model": "ezt-430i", "sim": {"decimals": 2}},
               places={"8883": port, "pki/": f"{pki}/"}, mqtt={"prefix": "site/lab"},
               broker=[f"listener {port} 127.0.0.1", f"cafile {pki}/ca.crt",
                       f"certfile {pki}/broker.crt", f"keyfile {pki}/broker.key",
                       "require_certificate true"])
    (lab.folder / "password").write_text("correct horse\n")
    lab.simulator.send("echo on")
    lab.simulator.send("1 aligned on")
    lab.gateway.start()
    lab.wait_online("oven", "bench")

    assert "as gateway-7 (p2, c1, k15, u'gateway')" in lab.broker.log()  # p2 is MQTT 3.1.1
    lab.mqtt.latest("homeassistant/#")
    info = lab.mqtt.latest("oven/info")
    points = {point["path"]: point for point in info["points"]}
    assert (info["unit"], info["profiles"]) == (7, ["SOAK.txt", "cycle.json"])
    assert_includes(points["loops/hot/setpoint"], {"unit": "K", "min": 10, "max": 99.5})
    assert points["monitors/temperature/value"]["unit"] == "°F"
    assert points["loops/hot/limit_high"]["writable"]
    assert {"defrost", "product_control", "condensation"} <= {path.split("/")[0] for path in points}
    assert_includes(lab.mqtt.latest("oven/state"), {
        "events": {"hot_chamber": False, "purge": False}, "customer_events": {"dut": False}})
    assert lab.web.wait_for("oven", lambda oven: oven["online"])["poll_s"] == 2

    bench = lab.mqtt.latest("bench/info")
    assert (bench["unit"], bench["read_only"]) == (None, True)
    assert_includes(lab.mqtt.latest("bench/state"), {
        "loops": {"temperature": {"value": 23.0}}, "events": {"fan": False},
        "profile": {"state": "stopped"}})
    with modbus.Client(lab.modbus_port) as scada:
        assert scada.read(SETPOINT, unit=7) == [250]
        assert scada.exception(modbus.write_pdu(SETPOINT, 400), unit=7) == modbus.ILLEGAL_FUNCTION


# Their values differ from run to run, so only their types are compared.
VARYING = {"time", "seq", "clock", "version", "uptime_s", "url", "for_s", "waiting", "port",
           "exchanges", "age_s"}


def assert_includes(actual, expected, path="", varies=False):
    """`actual` has all that `expected` has. An object may have more keys."""
    if isinstance(expected, dict):
        assert set(expected) <= set(actual), path
        for key, value in expected.items():
            assert_includes(actual[key], value, f"{path}/{key}", varies or key in VARYING)
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for index, value in enumerate(expected):
            assert_includes(actual[index], value, f"{path}/{index}", varies)
    else:
        assert json_type(actual) == json_type(expected) and (varies or actual == expected), path


def json_type(value):
    return float if type(value) is int else type(value)


def open_schema(schema):
    """The same schema, but that it lets an object have further keys."""
    if isinstance(schema, list):
        return [open_schema(each) for each in schema]
    if isinstance(schema, dict):
        return {key: open_schema(value) for key, value in schema.items()
                if (key, value) != ("additionalProperties", False)}
    return schema


def samples(metrics):
    return dict(line.rsplit(" ", 1) for line in metrics.splitlines() if not line.startswith("#"))


def check_a_chamber_at_rest(lab):
    for leaf in "state", "settings":
        expected = released(f"messages/{leaf}.json")
        assert_includes(lab.mqtt.latest(f"oven/{leaf}"), expected)
        assert_includes(lab.web.get(f"/api/chambers/oven/{leaf}").json, expected)
    assert_includes(lab.web.status(), released("messages/api-status.json"))
    assert [lab.web.get(path).status for path in ("/", "/healthz", "/readyz")] == [200] * 3

    info, old_info = lab.mqtt.latest("oven/info"), released("messages/info.json")
    assert set(old_info.pop("commands")) <= set(info["commands"])
    for each in info, old_info:
        each["points"] = {point["path"]: point for point in each["points"]}
    assert_includes(info, old_info)

    metrics = lab.web.get("/metrics").text
    old_metrics = (RELEASED / "messages/metrics.txt").read_text("utf-8")
    assert {line for line in old_metrics.splitlines() if line.startswith("# TYPE")} <= set(
        metrics.splitlines())
    values = samples(metrics)
    for series, value in samples(old_metrics).items():
        if not series.startswith("chamberd_build_info"):  # a label holds the version
            assert series in values
        if series.startswith("chamberd_point_"):
            assert float(values[series]) == float(value), series


def test_the_main_job_of_a_program_written_against_the_release(site):
    lab = site("lab.json", OVEN)
    lab.gateway.start()
    lab.mqtt.latest("status", "online")
    lab.wait_online("oven")
    lab.web.wait_for("oven", lambda oven: oven["online"], ONLINE_TIMEOUT)
    check_a_chamber_at_rest(lab)

    result = lab.mqtt.command("oven/set/loops/temperature/setpoint", "85")
    assert (result["ok"], result["values"]) == (True, {"loops/temperature/setpoint": 85})
    assert lab.mqtt.command("oven/set", {"events": {"chamber": True}})["ok"]
    too_hot = lab.mqtt.command("oven/set", {"loops": {"temperature": {"setpoint": 126}}})
    assert too_hot["error"]["code"] == "out_of_range"
    lab.mqtt.latest("oven/state", lambda state: state["events"]["chamber"]
                    and state["loops"]["temperature"]["setpoint"] == 85)

    with modbus.Client(lab.modbus_port) as scada:
        assert [scada.read(ONLINE), scada.read(EVENTS), scada.read(SETPOINT, 2)] == [
            [1], [1], [850, 230]]
        scada.write(SETPOINT, 400)
        assert scada.read(SETPOINT) == [400]
    result = lab.mqtt.latest("oven/result", lambda each: each["source"] == "modbus-tcp 127.0.0.1")
    assert (result["ok"], result["values"]) == (True, {"loops/temperature/setpoint": 40})

    lab.simulator.send("1 alarm door_open on")
    assert_includes(lab.mqtt.latest("oven/alarm"), {"time": "", "alarm": "door_open",
                                                    "active": True})
    lab.mqtt.latest("oven/state", lambda state: state["alarms"] == ["door_open"])

    assert lab.mqtt.command(LOAD, {"profile": released("profiles/cycle.json"), "start": True})["ok"]
    assert_includes(lab.mqtt.latest("oven/transfer"), {
        "state": "done", "name": "CYCLE", "sent": 4, "total": 4, "attempt": 1})
    running = lab.mqtt.latest("oven/state", lambda state: state["profile"]["step"] == 1)
    assert_includes(running["profile"], {"state": "ramp", "name": "CYCLE", "steps": 3})
    assert lab.mqtt.command("oven/cmd/profile/stop", {})["ok"]

    assert lab.simulator.writes() == [(SETPOINT, 850), (EVENTS, 1), (SETPOINT, 400),
                                      *profile_writes("cycle.json"), (37, 1), (24, 4), (24, 0)]
    for kind in "state", "result":
        schema = open_schema(released(f"schemas/{kind}.schema.json"))
        for message in lab.mqtt.values(f"oven/{kind}"):
            jsonschema.validate(message, schema)
