"""chamberctl tags: a SCADA that imports them must see what MQTT shows."""

import csv
import functools
import io
import json

import pytest

from rig import modbus
from rig.chamberctl import assert_fails, chamberctl, ctl, output

LOOPS = ["temperature", "humidity"]
CHAMBERS = {
    "ezt-570i": {"loops": LOOPS, "monitors": ["probe"], "customer_events": 2,
                 "options": ["defrost", "product_control", "condensation"]},
    "ezt-570s": {"loops": LOOPS, "allow_limit_changes": True},
    "ezt-430i": {"loops": [{"name": "temperature", "decimals": 2},
                           {"name": "humidity", "decimals": 0}],
                 "program_codes": {"hold": 1111, "stop": 2222},
                 "sim": {"decimals": [2, 0]}},
    "ezt-430i-f4": {"loops": LOOPS, "events": ["chamber", "purge"],
                    "sim": {"decimals": [2, 0]}},
}


def rows(run):
    return list(csv.DictReader(io.StringIO(output(run))))


@pytest.fixture
def export(tmp_path):
    def run(*arguments, **keys):
        chambers = [{"name": "oven", "address": 1, "model": "ezt-570i", **keys},
                    {"name": "fridge", "address": 2, "model": "ezt-570i"}]
        path = tmp_path / "chamberd.json"
        path.write_text(json.dumps({"name": "lab", "buses": [
            {"name": "line1", "port": "line1", "chambers": chambers}]}))
        return chamberctl("tags", *arguments, "--config", path)

    return run


@pytest.mark.parametrize("model", CHAMBERS)
def test_each_tag_reads_what_mqtt_shows(plant, model):
    lab = plant({"name": "oven", "model": model, **CHAMBERS[model]})
    output(ctl(lab, "set oven loops/temperature/setpoint -40.5 events/chamber on"))
    tree = lab.mqtt.latest("oven/state", lambda state: state["events"]["chamber"])
    trees = {"state": tree, "settings": lab.mqtt.latest("oven/settings")}
    info = lab.mqtt.latest("oven/info")
    points = {point["path"]: point for point in info["points"]}
    tags = {tag["name"]: tag for tag in rows(ctl(lab, "tags"))}
    assert len(tags) == len(json.loads(output(ctl(lab, "tags --json")))), "a name is repeated"

    with modbus.Client(lab.modbus_port) as client:
        def read(tag):
            word = client.read(int(tag["address"]), int(tag["words"]))[0] & 0xFFFF
            if tag["type"] == "bit":
                return word >> int(tag["bit"]) & 1
            return word - 0x10000 if tag["type"] == "int16" and word > 0x7FFF else word

        readings = {name: read(tag) for name, tag in tags.items() if "R" in tag["access"]}
    assert readings["gateway/online"] == 1

    compared = set()
    for path, point in points.items():
        value = functools.reduce(dict.get, path.split("/"), trees[point["in"]])
        if value is None or point["type"] not in ("number", "boolean", "choice"):
            continue
        tag, raw = tags[path], readings[path]
        assert int(tag["number"]) == 40001 + int(tag["address"])
        assert tag["access"] == "RW" or not point["writable"], path
        if point["type"] == "number":
            decimals = readings.get("/".join(path.split("/")[:2] + ["decimals"]))
            assert raw * float(tag["scale"] or 10 ** -decimals) == pytest.approx(value), path
            assert tag["unit"] == point.get("unit", "") or not tag["scale"]
        elif point["type"] == "choice":
            assert f"{raw}={value}" in tag["notes"].split("; "), path
        else:
            assert raw == value, path
        compared.add(path)
    assert {"loops/temperature/setpoint", "loops/humidity/value", "events/chamber"} < compared

    for verb in info["commands"]:
        assert output(chamberctl(*verb.split("/"), "--help")).startswith(
            f"Usage: chamberctl {verb.replace('/', ' ')} "), "chamberctl lacks this verb"


def test_access_follows_the_configuration(export):
    def access(**keys):
        return {tag["name"]: tag["access"] for tag in rows(export("oven", **keys))}

    assert access()["loops/temperature/limit_high"] == "R"
    assert access(allow_limit_changes=True)["loops/temperature/limit_high"] == "RW"
    assert set(access(read_only=True, allow_limit_changes=True).values()) == {"R"}
    assert "events/purge" not in access() and "events/purge" in access(events=["purge"])


def test_a_scale_that_only_the_controller_knows_is_left_empty(tmp_path):
    path = tmp_path / "chamberd.json"
    path.write_text(json.dumps({"name": "lab", "buses": [
        {"name": "line1", "port": "line1", "chambers": [
            {"name": "oven", "address": 1, "model": "ezt-430i-f4", "loops": LOOPS}]}]}))
    tag = next(tag for tag in rows(chamberctl("tags", "--config", path))
               if tag["name"] == "loops/humidity/setpoint")
    assert (tag["address"], tag["scale"], tag["unit"]) == ("319", "", "")
    assert "decimal places in register 616" in tag["notes"]


def test_the_csv_survives_any_unit_and_says_when_nothing_serves_it(export):
    run = export("oven", loops=[{"name": "gap", "unit": '1/8", wet'}])
    assert next(tag["unit"] for tag in rows(run) if tag["address"] == "60") == '1/8", wet'
    assert "no modbus_tcp section" in run.stderr
    assert output(export("oven", "--bom")).startswith("\ufeffaddress,number,")
    assert_fails(export(), 2, "CHAMBER must name one of oven, fridge")


@pytest.mark.parametrize("unit, cell", [
    ("=1+1", "'=1+1"), ("+A1", "'+A1"), ("-2+3", "'-2+3"), ("@SUM(A1)", "'@SUM(A1)"),
    ("  =1+1", "'  =1+1"), ('"=1+1"', '\'"=1+1"'), ("a;=1+1", "a;'=1+1"), ("\t=1+1", "?=1+1"),
    ("a\nb", "a?b"), ("a\r\n=1", "a??=1"), ("a\u2028b", "a?b"), ("\x1b[2J", "?[2J"),
    ("-", "-"), ("µm/m-K", "µm/m-K"), ("%RH", "%RH")])
def test_a_unit_stays_text_on_one_line(export, unit, cell):
    keys = {"loops": [{"name": "-gap", "unit": unit}], "monitors": [{"name": "m", "unit": unit}]}
    run = export("oven", **keys)
    tags = rows(run)
    exact = json.loads(output(export("oven", "--json", **keys)))
    for name in "loops/-gap/setpoint", "monitors/m/value":
        assert [tag["unit"] for tag in tags if tag["name"] == name] == [cell]
        assert [tag["unit"] for tag in exact if tag["name"] == name] == [unit]
    assert len(output(run).splitlines()) == 1 + len(tags)
