"""The JSON Schemas of config/schemas/, held against the programs and against every example."""

import copy
import functools
import json
import operator
import re
import subprocess

import jsonschema
import pytest

from rig import modbus
from rig.manual import PAGES, examples
from rig.process import ROOT, program
from rig.profiles import KEEPS_STATE, ramps, send_load
from rig.web import EVERY_MODEL
from test_config import MISTAKES, gateway

ABSENT = object()
# What depends on another part of the file, on a value's order or on the disk.
BEYOND_A_SCHEMA = re.compile(r"taken|buses\[0\]\.port does|must be below max|must differ|is fixed"
                             r"|cannot share a line|a folder|No such file|on one line")

# Between them, these use every key and every model. A test sees to it that this stays so.
CONFIGURATIONS = [{
    "$schema": "schemas/configuration.schema.json", "name": "lab",
    "state_dir": "state", "profile_dir": "profiles",
    "mqtt": {"url": "mqtts://[::1]:8883", "prefix": "a/b", "client_id": "c", "version": "3.1.1",
             "username": "me", "password_file": "secret", "ca_file": "secret",
             "cert_file": "secret", "key_file": "secret", "spool_mb": 8, "home_assistant": True},
    "modbus_tcp": {"listen": "0.0.0.0:502", "read_from": ["192.0.2.0/24"], "write_from": ["::1"],
                   "max_clients": 8},
    "http": {"listen": "[::]:65535", "read_from": ["2001:db8::/32"]},
    "buses": [{
        "name": "line1", "port": "/dev/ttyUSB0", "baud": 9600, "parity": "even", "gap_ms": 300,
        "timeout_ms": 500, "rs485": "rts", "echo": True, "aligned_reads": True,
        "chambers": [{
            "name": "oven", "address": 1, "model": "ezt-570i", "unit": 7, "type": "standard",
            "loops": [{"name": "t", "unit": "K", "min": 1, "max": 2.5, "decimals": 1}, "humidity"],
            "monitors": ["probe"], "temperature_unit": "F", "events": ["purge"],
            "customer_events": 2, "options": ["defrost"], "poll_ms": 500, "read_only": True,
            "allow_limit_changes": True, "allow_alarm_changes": False}]}],
}, {
    "name": "lab", "mqtt": {"url": "mqtt://broker", "username": "me", "password": "x"},
    "buses": [
        {"name": "line1", "port": "tcp://moxa:4001", "chambers": [
            *({"name": kind, "address": address, "model": "ezt-570s", "type": kind,
               "events": ["purge"], "customer_events": ["dut"]}
              for address, kind in enumerate(["vts", "tsb", "dts"], 1)),
            {"name": "bench", "address": 4, "model": "ezt-430i", "events": [None, "fan"],
             "loops": [{"name": "t", "decimals": 2}], "program_codes": {"hold": 1, "stop": 2}}]},
        {"name": "line2", "port": "/dev/ttyS0", "chambers": [
            {"name": "f4", "address": 1, "model": "ezt-430i-f4", "loops": ["t"]}]}],
}]

FIRST_STEP = {"time": "0:10:00", "setpoints": {"loop1": 25}, "events": ["event1"]}
PROFILES = [{
    "$schema": "profile.schema.json",
    "name": "EVERY KEY", "temperature_unit": "C", "soak_band": {"loop1": 2},
    "autostart": {"weekday": "monday", "time": "06:00"},
    "steps": [FIRST_STEP,
              {"time": 60, "customer_events": ["event2"], "guaranteed_soak": ["loop1"],
               "wait": {"loop": "loop1", "value": 25}, "jump": {"to": 1, "count": 9}},
              {"time": 60, "wait": {"monitor": "monitor1", "value": 25}},
              {"time": 60, "wait": {"digital_input": 8}}],
}, {"name": "A", "autostart": {"at": "2099-12-31T23:59"}, "steps": [FIRST_STEP]}]


@functools.cache
def validator(name):
    schema = json.loads((ROOT / f"config/schemas/{name}.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def places(value, path=()):
    """Each place in a document as its path and its value, the whole first."""
    yield path, value
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def changed(document, path, value):
    document = copy.deepcopy(document)
    parent = functools.reduce(operator.getitem, path[:-1], document)
    if value is ABSENT:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return document


class Reader:
    """A kind of document: its schema, its examples, and the program that has the last word."""

    def __init__(self, name, folder):
        self.schema = validator(name)
        self.examples = {"configuration": CONFIGURATIONS, "profile": PROFILES}[name]
        self._command = {"configuration": [program("chamberd"), "--check", "--config"],
                         "profile": [program("chamberctl"), "profile", "check",
                                     "--model", "ezt-570s"]}[name]
        self._file = folder / "input.json"
        (folder / "secret").write_text("hunter2")

    def refusal(self, document):
        """What the program says against it; empty if it takes it."""
        self._file.write_text(json.dumps(document))
        done = subprocess.run([*self._command, self._file], capture_output=True, encoding="utf-8",
                              check=False)
        assert done.returncode >= 0 and "Sanitizer" not in done.stderr
        return done.stderr if done.returncode != 0 else ""

    def assert_agreed(self, document, what):
        refusal = self.refusal(document)
        if not BEYOND_A_SCHEMA.search(refusal):
            assert self.schema.is_valid(document) == (refusal == ""), f"{what}: {refusal}"

    def places(self):
        return [(example, path, value) for example in self.examples
                for path, value in places(example)]


@pytest.fixture(params=["configuration", "profile"])
def reader(request, tmp_path):
    return Reader(request.param, tmp_path)


def test_schema_has_the_keys_that_the_program_has(reader):
    for example in reader.examples:
        assert reader.refusal(example) == ""
        reader.schema.validate(example)
    unused = {}
    for example, path, value in reader.places():
        if not isinstance(value, dict) or path[-1:] in [("setpoints",), ("soak_band",)]:
            continue
        document = changed(example, (*path, "surplus"), 1)
        keys = re.search(r"\(allowed: (.*)\)", reader.refusal(document))[1]
        complaint = next(error for error in reader.schema.iter_errors(document)
                         if error.validator == "additionalProperties")
        assert set(complaint.schema["properties"]) == set(keys.split(", ")), path
        unused.setdefault(keys, set(keys.split(", "))).difference_update(value)
    assert set().union(*unused.values()) == set(), "give these keys to the examples above"


def test_schema_requires_the_keys_that_the_program_requires(reader):
    for example, path, _ in reader.places():
        if path and isinstance(path[-1], str):
            reader.assert_agreed(changed(example, path, ABSENT), f"without {path}")


def test_schema_has_the_types_ranges_and_choices_that_the_program_names(reader):
    ranges = choices = 0
    for example, path, value in reader.places():
        if not path:
            continue

        def is_taken(other):
            document = changed(example, path, other)
            return not any(tuple(error.absolute_path) == path
                           for error in reader.schema.iter_errors(document))

        wrong = "true" if isinstance(value, bool) else True
        refusal = reader.refusal(changed(example, path, wrong))
        assert refusal and not is_taken(wrong), path
        if bounds := re.search(r"whole number from (\d+) to (\d+)", refusal):
            least, most = map(int, bounds.groups())
            assert not any(map(is_taken, [least - 1, least + 0.5, most + 1])), path
            assert is_taken(least) and is_taken(most) or path[-1] == "decimals", path
            ranges += 1
        if names := re.search(r"\(one of (.*)\)", refusal):
            assert all(map(is_taken, names[1].split(", "))) and not is_taken("other"), path
            choices += 1
    assert choices > 0 and (ranges > 0 or reader.examples is PROFILES)


def test_schema_refuses_each_mistake_of_shape_in_a_configuration(tmp_path):
    reader = Reader("configuration", tmp_path)
    (tmp_path / "lab.json").write_text("two\nlines")
    passed = [config for config, *_ in MISTAKES if reader.schema.is_valid(config)]
    assert len(passed) < len(MISTAKES) / 3
    for config in passed:
        assert BEYOND_A_SCHEMA.search(reader.refusal(config)), config


def test_schema_knows_what_each_model_has(tmp_path):
    reader = Reader("configuration", tmp_path)
    loop = {"name": "t", "decimals": 1}
    for model in ("ezt-570s", "ezt-430i", "ezt-430i-f4"):
        chamber = {"name": "oven", "address": 1, "model": model}
        if model == "ezt-430i":
            chamber["loops"] = [loop]
        for keys in [{"loops": [loop]}, {"loops": [{**loop, "name": name} for name in "abc"]},
                     {"loops": list("abc")}, {"monitors": ["probe"]}, {"type": "standard"},
                     {"events": [None]}, {"events": list("abcdefg")}, {"customer_events": 1},
                     {"options": ["defrost"]}, {"program_codes": {"hold": 1, "stop": 2}}]:
            bus = {"name": "line1", "port": "/dev/ttyS0", "chambers": [{**chamber, **keys}]}
            reader.assert_agreed(gateway(buses=[bus]), f"{model} with {keys}")


def test_schema_and_program_agree_on_the_edges_of_a_profile(tmp_path):
    reader = Reader("profile", tmp_path)
    for path, values in {
        ("name",): ["", " ", "TEN LETTER  ", "ELEVEN LONG", "°C"],
        ("soak_band", "loop1"): [0, -1],
        ("autostart",): [{"at": "2099-13-01T06:00"}, {"at": "2099-01-01 06:00"},
                         {"at": "2099-01-01T06:00", "time": "06:00"}],
        ("autostart", "time"): ["6:00", "23:59", "24:00", "06:00:00"],
        ("steps",): [[], [FIRST_STEP] * 99, [FIRST_STEP] * 100],
        ("steps", 0, "events"): [[], ["event1", "event1"]],
        ("steps", 1, "time"): ["1:30", "0:60:00", "9999:59:59", "10000:00:00", "60", 0, -1, 1.5,
                               35999999, 36000000],
        ("steps", 1, "jump", "to"): [0, 100],
        ("steps", 1, "jump", "count"): [-1, 0, 999, 1000],
        ("steps", 3, "wait"): [{"digital_input": 0}, {"digital_input": 9},
                               {"digital_input": 1, "value": 1},
                               {"loop": "loop1", "monitor": "monitor1", "value": 1}],
    }.items():
        for value in values:
            reader.assert_agreed(changed(PROFILES[0], path, value), f"{path} as {value}")


def kind_of(example):
    """The name of its schema, or None for JSON of another kind."""
    keys = set(example) if isinstance(example, dict) else set()
    if "steps" in keys and "type" not in example["steps"][0]:  # the simulator's have types
        return "profile"
    marks = {"buses": "configuration", "seq": "state", "ok": "result"}
    return next((kind for key, kind in marks.items() if key in keys), None)


def manual_examples():
    for page in PAGES:
        for block in examples(page, "json"):
            if block.startswith('"'):  # a section of the configuration
                yield page, gateway(**json.loads(f"{{{block}}}"))
            else:
                for text in re.split(r"\n(?=\{)", block):
                    yield page, json.loads(text)


def test_every_example_in_the_files_and_the_manual_is_valid():
    files = [(path, json.loads(path.read_text(encoding="utf-8")))
             for folder in ("config", "docker") for path in (ROOT / folder).rglob("*.json")]
    found = set()
    for path, example in [*files, *manual_examples()]:
        if kind := kind_of(example):
            assert [each.message for each in validator(kind).iter_errors(example)] == [], path
            found.add((path.suffix, kind))
    assert found >= {(".json", "configuration"), (".json", "profile"), (".md", "configuration"),
                     (".md", "profile"), (".md", "state"), (".md", "result")}


def test_error_codes_are_those_of_the_gateway():
    header = (ROOT / "drivers/error.h").read_text(encoding="utf-8")
    error = validator("result").schema["properties"]["error"]
    assert error["properties"]["code"]["enum"] == re.findall(r'X\(ERROR_\w+, "(\w+)"', header)


def test_real_messages_of_every_model_are_valid(plant):
    lab = plant(*EVERY_MODEL, config=KEEPS_STATE)
    names = [chamber["name"] for chamber in EVERY_MODEL]
    for name in names:
        assert lab.mqtt.command(f"{name}/set", {"loops": {"temperature": {"setpoint": 30.5}}})["ok"]
        assert not lab.mqtt.command(f"{name}/set/nothing", "1")["ok"]
        for _ in range(2):
            lab.mqtt.command(f"{name}/cmd/alarms/reset", {"id": 7})
    with modbus.Client(lab.modbus_port) as client:
        client.write(60, 400, unit=2)
    lab.simulators["line3"].set(3, 15, 0)  # it takes no JSON profile, so run one from its panel
    loads = [send_load(lab, name, ramps("RUN", 1), start=True) for name in names if name != "a430i"]
    assert all(load(120)["ok"] for load in loads)
    for name in names:
        lab.mqtt.latest(f"{name}/state", lambda state: state["profile"]["step"] is not None)
    lab.simulator.set(1, 21, 7)
    lab.simulator.send("1 alarm door_open on")
    lab.mqtt.latest("a570i/state", lambda state: state["light"] == "unknown_7" and state["alarms"])
    lab.simulators["line2"].send("2 maintenance on")
    lab.mqtt.latest("a570s/state", lambda state: state["mode"] == "maintenance")

    for kind in ("state", "result"):
        messages = lab.mqtt.values(f"+/{kind}")
        for message in messages:
            validator(kind).validate(message)
        # Nor does the schema describe what no model sends.
        sent = {path[-1] for message in messages for path, _ in places(message) if path}
        described = {key for path, keys in places(validator(kind).schema)
                     if path[-1:] == ("properties",) for key in keys}
        assert described - sent == set()
        assert not validator(kind).is_valid({**messages[-1], "surplus": 1})
    assert {each["source"] for each in messages} == {"mqtt", "modbus-tcp 127.0.0.1"}
