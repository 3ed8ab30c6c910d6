"""What `chamberd --check` says about good and bad configuration files."""

import json
import pathlib
import re
import subprocess

import pytest

from rig.process import program

ROOT = pathlib.Path(__file__).resolve().parents[2]
EXAMPLES = ["minimal.json", "plant.json", "demo/chamberd.json"]
OVEN = "buses[0].chambers[0]"
SECRET = "hunter2"


def chamber(name="oven", address=1, **keys):
    return {"name": name, "address": address, "model": "ezt-570i", **keys}


def bus(name="line1", port="/dev/ttyUSB0", **keys):
    return {"name": name, "port": port, "chambers": [chamber()], **keys}


def gateway(**keys):
    return {"name": "lab", "buses": [bus()], **keys}


def with_bus(**keys):
    return gateway(buses=[bus(**keys)])


def with_oven(**keys):
    return with_bus(chambers=[chamber(**keys)])


def with_loop(**keys):
    return with_oven(loops=[{"name": "temperature", **keys}])


def with_430i(**keys):
    return with_oven(**{"model": "ezt-430i", "loops": [{"name": "air", "decimals": 1}], **keys})


def with_mqtt(**keys):
    return gateway(mqtt={"url": "mqtt://127.0.0.1", **keys})


def with_modbus(**keys):
    return gateway(modbus_tcp={"listen": "127.0.0.1:1502", **keys})


def two_buses(first="/dev/ttyUSB0", second="/dev/ttyUSB1", name="line2", **keys):
    return gateway(buses=[bus(port=first), bus(name, second, chambers=[chamber("fridge")])], **keys)


def check_file(path):
    """The exit status, and the lines about the file without its name."""
    done = subprocess.run([program("chamberd"), "--config", path, "--check"], capture_output=True,
                          encoding="utf-8", errors="replace", check=False)
    return done.returncode, re.findall(rf"^{re.escape(str(path))}: (.*)$", done.stderr, re.M)


@pytest.fixture
def check(tmp_path):
    def write_and_check(content):
        if not isinstance(content, (str, bytes)):
            content = json.dumps(content)
        path = tmp_path / "lab.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return check_file(path)

    return write_and_check


def assert_one_mistake(outcome, place, words):
    status, lines = outcome
    assert status == 2
    assert len(lines) == 1, lines
    assert lines[0].startswith(place)
    assert words in lines[0]


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_passes_without_a_word(name):
    assert check_file(ROOT / "config" / name) == (0, [])


def test_example_in_the_manual_passes(check):
    manual = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    assert check(re.search(r"```json\n(.*?)```", manual, re.S)[1]) == (0, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_file_saved_on_windows_passes(check, encoding):
    text = (ROOT / "config" / "plant.json").read_text(encoding="utf-8")
    assert check((text.replace("\n", "\r\n") + "\r\n\x1a").encode(encoding)) == (0, [])


MISTAKES = [
    ({"buses": [bus()]}, "name", "is missing"),
    (gateway(name="my lab"), "name", "use only A-Z, a-z, 0-9, _ and -"),
    (gateway(name="x" * 33), "name", "at most 32"),
    (gateway(name=""), "name", "must not be empty"),
    (gateway(MQTT={}), "MQTT", 'the nearest is "mqtt"'),
    (gateway(mqtt=None), "mqtt", "must be an object in { }, not null"),
    (gateway(buses=[]), "buses", "at least 1"),
    (gateway(buses=bus()), "buses", "must be a list in [ ], not an object"),

    (with_oven(model="ezt-430i"), f"{OVEN}.loops", 'needs "decimals"'),
    (with_430i(loops=[{"name": "air", "decimals": 1}, "humidity"]), f"{OVEN}.loops[1]",
     '{"name": "humidity", "decimals": 1}'),
    (with_430i(address=32), f"{OVEN}.address", "from 1 to 31"),
    (with_430i(type="vts"), f"{OVEN}.type", "means nothing on an EZT-430i"),
    (with_430i(events=list("abcdefg")), f"{OVEN}.events", "6"),
    (with_430i(events=["fan", None, "fan"]), f"{OVEN}.events[2]", "fan"),
    (with_430i(program_codes={"hold": 1}), f"{OVEN}.program_codes.stop", "is missing"),
    (with_430i(program_codes={"hold": 1, "stop": 0}), f"{OVEN}.program_codes.stop", "from 1"),
    (with_430i(program_codes={"hold": 1, "stop": None}), f"{OVEN}.program_codes.stop", "not null"),
    (with_430i(program_codes={"hold": 2, "stop": 2}), f"{OVEN}.program_codes", "must differ"),
    (with_oven(program_codes={"hold": 1, "stop": 2}), f"{OVEN}.program_codes", "leave it out"),
    (with_430i(model="ezt-430i-f4"), f"{OVEN}.loops[0].decimals", "is read from"),
    (with_bus(baud=9600, chambers=[chamber(model="ezt-430i-f4")]), "buses[0].baud", "19200 8N1"),
    (with_bus(chambers=[chamber(), chamber("bench", 2, model="ezt-430i-f4")]),
     "buses[0].chambers[1].model", "cannot share a line"),

    (with_mqtt(url="tcp://broker:1883"), "mqtt.url", "mqtt://host[:port]"),
    (with_mqtt(url="mqtt://broker:65536"), "mqtt.url", "from 1 to 65535"),
    (with_mqtt(url="mqtt://[::1"), "mqtt.url", "mqtt://host[:port]"),
    (with_mqtt(prefix="lab/#"), "mqtt.prefix", "wildcards"),
    (with_mqtt(prefix="$SYS"), "mqtt.prefix", "must not begin with $"),
    (with_mqtt(prefix="lab/"), "mqtt.prefix", "must not end with /"),
    (with_mqtt(version="3.1"), "mqtt.version", "allowed: 5, 3.1.1"),
    (with_mqtt(password="x"), "mqtt.username", "is missing"),
    (with_mqtt(username="me", password_file="lab.json", password="x"), "mqtt.password_file",
     "together with password"),
    (with_mqtt(username="me", password_file="."), "mqtt.password_file", "is a folder"),
    (with_mqtt(username="me", password_file="/dev/null"), "mqtt.password_file", "on one line"),
    (with_mqtt(ca_file="lab.json"), "mqtt.ca_file", "needs an mqtts:// url"),
    (with_mqtt(url="mqtts://broker", ca_file="ca.pem"), "mqtt.ca_file", "No such file"),
    (with_mqtt(url="mqtts://broker", key_file="lab.json"), "mqtt.cert_file", "is missing"),

    (with_modbus(listen=502), "modbus_tcp.listen", '"127.0.0.1:1502"'),
    (with_modbus(listen="localhost:502"), "modbus_tcp.listen", "an IP address and a port"),
    (with_modbus(write_from=["::1", "192.0.2.*"]), "modbus_tcp.write_from[1]", "CIDR"),
    (with_modbus(read_from="192.0.2.7"), "modbus_tcp.read_from", "must be a list"),
    (with_modbus(max_clients=1000), "modbus_tcp.max_clients", "from 1 to 796"),
    (two_buses(modbus_tcp={"listen": "127.0.0.1:1502"}), "buses[1].chambers[0].unit",
     f"1 (the address, by default) is taken by {OVEN}"),

    (gateway(http={}), "http.listen", "is missing"),
    (gateway(http={"listen": "[::]:80", "read_from": ["lab"]}), "http.read_from[0]", "CIDR"),
    ({**with_modbus(), "http": {"listen": "127.0.0.1:1502"}}, "http.listen",
     "is taken by modbus_tcp.listen"),
    (gateway(**{"$schema": 7}), "$schema", "must be text in quotes"),

    (two_buses(name="line1"), "buses[1].name", "taken by buses[0].name"),
    (two_buses(second="/dev/ttyUSB0"), "buses[1].port", "as buses[0].port does"),
    (two_buses("tcp://Moxa:4001", "tcp://moxa:4001"), "buses[1].port", "as buses[0].port does"),
    (with_bus(port="tcp://moxa"), "buses[0].port", "tcp://host:port"),
    (with_bus(port="rfc2217://moxa:4001"), "buses[0].port", "tcp://host:port"),
    (with_bus(port="tcp://moxa:4001", rs485="rts"), "buses[0].rs485", "for a local device"),
    (two_buses("tcp://moxa:502", "modbus-tcp://moxa"), "buses[1].port", "as buses[0].port does"),
    (with_bus(port="modbus-tcp://moxa:0"), "buses[0].port", "from 1 to 65535"),
    (with_bus(port="modbus://moxa:502"), "buses[0].port", "modbus-tcp://host[:port]"),
    (with_bus(port="modbus-tcp://moxa", rs485="rts"), "buses[0].rs485", "for a local device"),
    (with_bus(port="modbus-tcp://moxa", echo=True), "buses[0].echo", "Modbus-TCP has no echo"),
    (with_bus(baud=9601), "buses[0].baud", "4800, 9600, 19200"),
    (with_bus(parity="E"), "buses[0].parity", "allowed: even, odd, none"),
    (with_bus(timeout=500), "buses[0].timeout", 'the nearest is "timeout_ms"'),
    (with_bus(echo="true"), "buses[0].echo", "must be true or false, not text"),
    (with_bus(chambers=[chamber(f"c{n}", n) for n in range(1, 33)]), "buses[0].chambers",
     "at most 31"),
    (with_bus(chambers=[chamber(), chamber("fridge")]), "buses[0].chambers[1].address",
     f"1 is taken by {OVEN}"),
    (gateway(buses=[bus(), bus("line2", "/dev/ttyUSB1")]), "buses[1].chambers[0].name",
     f"taken by {OVEN}.name"),

    (with_oven(name="status"), f"{OVEN}.name", "the gateway's own topic"),
    (with_oven(address=0), f"{OVEN}.address", "from 1 to 247, not 0"),
    (with_oven(address=1.5), f"{OVEN}.address", "a whole number"),
    (with_oven(address="1"), f"{OVEN}.address", "not text in quotes"),
    (with_oven(unit=248), f"{OVEN}.unit", "from 1 to 247"),
    (with_oven(model="EZT570S"), f"{OVEN}.model", 'the nearest is "ezt-570s"'),
    (with_oven(type="VTS", events=["xfr_hot"]), f"{OVEN}.type", 'the nearest is "vts"'),
    (with_oven(poll_ms=499), f"{OVEN}.poll_ms", "from 500"),
    (with_oven(temperature_unit="K"), f"{OVEN}.temperature_unit", "allowed: C, F"),
    (with_oven(events=["prueg"]), f"{OVEN}.events[0]", 'the nearest is "purge"'),
    (with_oven(events=["purge", "purge"]), f"{OVEN}.events[1]", "listed twice"),
    (with_oven(options=["defrosting"]), f"{OVEN}.options[0]", 'the nearest is "defrost"'),
    (with_oven(customer_events=16), f"{OVEN}.customer_events", "from 0 to 15"),
    (with_oven(customer_events=["a", "a"]), f"{OVEN}.customer_events[1]", "is taken"),
    (with_oven(loops=list("abcdef")), f"{OVEN}.loops", "at most 5"),
    (with_oven(loops=["a", {"name": "a"}]), f"{OVEN}.loops[1].name", "is taken"),
    (with_oven(loops=[1]), f"{OVEN}.loops[0]", "a name in quotes, or an object"),
    (with_oven(monitors=["a", "a"]), f"{OVEN}.monitors[1]", "is taken"),
    (with_oven(monitors=[{"name": "a", "max": 1}]), f"{OVEN}.monitors[0].max", "monitor has none"),
    (with_loop(min=85, max=85), f"{OVEN}.loops[0].min", "must be below max (85)"),
    (with_loop(maximum=85), f"{OVEN}.loops[0].maximum", 'the nearest is "max"'),
    (with_loop(decimals=2), f"{OVEN}.loops[0].decimals", "always 1 on an EZT-570i"),
    (with_loop(unit="x" * 16), f"{OVEN}.loops[0].unit", "at most 15"),
]


@pytest.mark.parametrize("config, path, words", MISTAKES, ids=[path for _, path, _ in MISTAKES])
def test_mistake_is_told_with_its_path(check, config, path, words):
    assert_one_mistake(check(config), path + ": ", words)


@pytest.mark.parametrize("content, place, words", [
    ('{\n  // the lab\n  "name": "lab"}', "line 2, column 3:", "no comments"),
    ('{"url": "mqtt://a" /* b */}', "line 1, column 20:", "no comments"),
    ('{"name": "lab",\r\n}', "line 1, column 15:", "trailing comma"),
    ('{“name”: "lab"}', "line 1, column 2:", "curly quote"),
    ('{"name": "lab”,\n"buses": []}', "line 1, column 14:", "curly quote"),
    ("{'name': 'lab'}", "line 1, column 2:", "single quote"),
    ('{"max": 85,5}', "line 1, column 11:", "decimal comma"),
    ('{"max": Infinity}', "line 1, column 9:", "finite numbers"),
    ('```json\n{}\n```', "line 1, column 1:", "Markdown"),
    ('{"name": "a\\u0000"}', "line 1, column 12:", "zero character"),
    ('{"state_dir": "C:\\data"}', "line 1, column 18:", "must be doubled"),
    ('{"name": "lab"\n "buses": []}', "line 2,", "',' or '}' expected"),
    ('{"name": "lab"', "line 1,", "ends before"),
    ('{"unit": "°C"}'.encode("cp1252"), "is in a legacy code page", "line 1, column 11"),
    ("\n", "is empty", ""),
    ("[]", "must be an object", "not a list"),
    pytest.param(" " * 2**21, "is too large", "", id="too large"),
])
def test_slip_in_the_text_is_named(check, content, place, words):
    assert_one_mistake(check(content), place, words)


def test_all_mistakes_are_told_at_once(check):
    config = with_bus(baud=1, chambers=[chamber(model="ezt", poll_ms=1), chamber(address=300)])
    status, lines = check('{"name": "twice", ' + json.dumps(config)[1:])
    assert status == 2
    assert {line.split(": ")[0] for line in lines} == {
        "line 1, column 19", "buses[0].baud", f"{OVEN}.model", f"{OVEN}.poll_ms",
        "buses[0].chambers[1].name", "buses[0].chambers[1].address"}
    assert 'the key "name" is given twice' in lines[0]


def test_one_device_is_known_through_a_link(check, tmp_path):
    (tmp_path / "adapter").touch()
    (tmp_path / "by-id").symlink_to("adapter")
    assert_one_mistake(check(two_buses("adapter", "by-id")), "buses[1].port", "buses[0].port")


def test_units_may_repeat_without_modbus_tcp(check):
    assert check(two_buses()) == (0, [])


def test_chambers_without_a_unit_do_not_collide(check):
    config = with_bus(chambers=[chamber(unit=None), chamber("fridge", 2, unit=None)])
    assert check({**with_modbus(), **config}) == (0, [])


@pytest.mark.parametrize("config, words", [
    (with_bus(gap_ms=50), "buses[0].gap_ms: 50 is below the 203 ms"),
    (with_mqtt(spool_mb=8), "mqtt.spool_mb: has no effect without a state_dir"),
    (with_bus(timeout_ms=10), "buses[0].timeout_ms: 10 may be over before the reply of an "
                              "EZT-570i begins; allow at least 208 at 9600 baud"),
    (with_bus(timeout_ms=94, baud=1200, chambers=[chamber(model="ezt-570s")]),
     "buses[0].timeout_ms: 94 may be over before the reply of an EZT-570S begins; allow at "
     "least 95 at 1200 baud"),
    (with_loop(unit="°F"), f"{OVEN}.loops[0].unit: is °F, but the chamber's temperature_unit is"),
    (with_oven(temperature_unit="F", monitors=[{"name": "probe", "unit": "C"}]),
     f"{OVEN}.monitors[0].unit: is C, but the chamber's temperature_unit is F"),
    (with_oven(loops=["humidity", "temperature"]), f"{OVEN}.loops: has humidity before"),
    (with_mqtt(url="mqtt://broker:8883"), "mqtt.url: has port 8883, which usually goes with mqtts"),
    (with_mqtt(url="mqtts://broker:1883"), "mqtt.url: has port 1883, which usually goes with"),
    (with_modbus(read_from=["192.0.2.0/25"], write_from=["192.0.2.7", "192.0.2.200"]),
     "modbus_tcp.write_from[1]: is not in read_from"),
])
def test_warning_does_not_fail_the_check(check, config, words):
    status, lines = check(config)
    assert status == 0
    assert len(lines) == 1 and lines[0].startswith("warning: " + words)


@pytest.mark.parametrize("config", [
    with_bus(timeout_ms=208),
    with_bus(timeout_ms=55, chambers=[chamber(model="ezt-570s")]),
    with_oven(temperature_unit="F", loops=[{"name": "air", "unit": "°F"}]),
    with_modbus(read_from=["192.0.2.7"], write_from=["192.0.2.0/24"]),
    with_modbus(read_from=["192.0.2.0/24"]),
])
def test_what_is_only_unusual_gets_no_warning(check, config):
    assert check(config) == (0, [])


@pytest.mark.parametrize("content", [
    with_mqtt(url=f"mqtt://me:{SECRET}@broker"),
    with_mqtt(username="me", password=[SECRET]),
    with_mqtt(username="me", pasword=SECRET),
    with_mqtt(username="me", password_file=SECRET),
    '{"password": hunter2}',
    '{"password" "hunter2"}',
    '{"password": "hunter2\n}',
    '{"password": "hunter2\\u12"}',
])
def test_no_message_holds_a_password(check, content):
    status, lines = check(content)
    assert status == 2 and lines
    assert SECRET[:-1] not in "".join(lines)


def test_missing_file_is_named(tmp_path):
    assert_one_mistake(check_file(tmp_path / "absent.json"), "cannot be opened", "No such file")
