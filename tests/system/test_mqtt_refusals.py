"""Bad commands get their code and their cause, and put no write on the wire."""

import pytest

from rig.gateway import PATIENT_BUS

LIGHT = 21
MAX_PAYLOAD = 256 * 1024


def temperature(**points):
    return {"loops": {"temperature": points}}


# Topic, payload, a part of the message.
MALFORMED = [
    ("set", '{\n  "light": tru\n}', "malformed JSON at line 2, column 14"),
    ("set", b'{"light": "\xff"}', "malformed JSON"),
    ("set", "[" * 100000, "malformed JSON"),
    ("set", "85", "must be a JSON object"),
    ("set", {}, "the set is empty"),
    ("set", '{"light": true, "light": false}', "duplicate object key"),
    ("set", {"events/chamber": True}, "a key cannot contain '/'"),
    ("set", {"events": ["chamber"]}, "events: expected a single value, not an array"),
    ("set", {"light": "x" * 64}, "light: the text is longer"),
    ("set", {"light": True, "expires_s": "soon"}, "expires_s"),
    ("set/light", b"on\0", "NUL"),
    ("cmd/alarms/reset", "reset", "malformed JSON"),
    ("cmd/alarms/reset", {"force": True}, '"force"'),
    ("cmd/autotune/start", {}, '"loop"'),
]
WRONG_TYPE = [
    ("set", temperature(setpoint="85"), "loops/temperature/setpoint: expected a number"),
    ("set", temperature(setpoint=None), "loops/temperature/setpoint: expected a number"),
    ("set", {"light": 1}, "light: expected true or false"),
    ("set/loops/temperature/setpoint", "85,5", "85,5"),
    ("set/loops/temperature/setpoint", "nan", "nan"),
    ("set/loops/temperature/setpoint", " ", "expected a number"),
    ("set/light", b"\xff\xfe", "light: expected"),
]
UNKNOWN = [
    ("set", {"lihgt": True}, "lihgt"),
    ("set", {"events": {"purge": True}}, "events/purge"),
    ("set/loops/humidity/setpoint", "50", "loops/humidity/setpoint"),
    ("set/defrost/mode", "auto", "defrost/mode"),
    ("set/x" + "é" * 200, "1", "xéé"),  # the message is cut inside a character
    ("cmd/autotune/start", {"loop": "humidity"}, "fitted loop"),
]
FORBIDDEN = [
    ("set", temperature(value=20), "loops/temperature/value is read-only"),
    ("set", temperature(limit_high=200), "allow_limit_changes"),
]
OUT_OF_RANGE = [
    ("set", temperature(setpoint=190.1), "190.1 is above the limit of 190.0"),
    ("set", temperature(setpoint=-40.1), "-40.1 is below the limit of -40.0"),
    ("set/loops/temperature/alarm/high", "3276.8", "3276.8"),
    ("set/loops/temperature/setpoint", "1e300", "loops/temperature/setpoint"),
    ("set/power_recovery/mode", "explode", "continue, hold"),
]
UNSUPPORTED = [("cmd/defrost/now", {}, '"defrost/now"')]


def assert_refused(result, code, cause):
    assert not result["ok"] and "values" not in result, result
    assert result["error"]["code"] == code, result
    assert cause in result["error"]["message"]


def assert_nothing_was_written(lab):
    """A write that is let through shows that nothing was waiting before it."""
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]
    assert lab.simulator.writes() == [(LIGHT, 1)]


@pytest.mark.parametrize("code, cases", [
    pytest.param("invalid", MALFORMED, id="malformed_json"),
    pytest.param("invalid", WRONG_TYPE, id="wrong_type"),
    pytest.param("unknown_point", UNKNOWN, id="unknown_or_unfitted_point"),
    pytest.param("forbidden", FORBIDDEN, id="read_only_point_or_locked_limit"),
    pytest.param("out_of_range", OUT_OF_RANGE, id="value_out_of_range"),
    pytest.param("unsupported", UNSUPPORTED, id="unknown_verb"),
])
def test_bad_input_is_refused_with_its_cause(plant, code, cases):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "min": -40}]})

    for topic, payload, cause in cases:
        result = lab.mqtt.command(f"oven/{topic}", payload)
        assert_refused(result, code, cause)
        assert result["command"] == (topic[4:] if topic.startswith("cmd/") else "set")

    assert_nothing_was_written(lab)


def test_one_bad_value_stops_the_whole_set(plant):
    lab = plant()

    result = lab.mqtt.command("oven/set", {
        "events": {"chamber": True},
        "loops": {"temperature": {"setpoint": 40}, "humidity": {"setpoint": 101}}})

    assert_refused(result, "out_of_range", "loops/humidity/setpoint")
    assert_nothing_was_written(lab)


def test_a_read_only_chamber_takes_no_command(plant):
    lab = plant({"name": "vault", "read_only": True}, "oven")

    for topic, payload in ("set", temperature(setpoint=40)), ("cmd/alarms/reset", {}):
        assert_refused(lab.mqtt.command(f"vault/{topic}", payload), "forbidden", "read_only")

    assert_nothing_was_written(lab)


@pytest.mark.parametrize("condition, mode", [("busy", "loading"), ("maintenance", "maintenance")])
def test_a_controller_that_would_ignore_a_write_gets_none(plant, condition, mode):
    lab = plant(until="configured")
    lab.simulator.send(f"1 {condition} on")
    lab.gateway.start()
    lab.wait_online("oven")
    state = lab.mqtt.latest("oven/state")
    assert state["mode"] == mode
    assert state["loops"]["temperature"]["value"] is None

    assert_refused(lab.mqtt.command("oven/set", temperature(setpoint=40)), "busy", mode)

    lab.simulator.send(f"1 {condition} off")
    lab.mqtt.latest("oven/state", lambda state: state["mode"] == "ready")
    assert_nothing_was_written(lab)


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_payload_over_the_limit_is_answered(plant, version):
    lab = plant(mqtt={"version": version})
    command = '{"light": true}'

    for size in MAX_PAYLOAD + 1, 8 * MAX_PAYLOAD:
        result = lab.mqtt.command("oven/set", command.ljust(size))
        assert_refused(result, "invalid", f"{size} bytes")

    assert lab.mqtt.command("oven/set", command.ljust(MAX_PAYLOAD))["ok"]
    assert lab.simulator.writes() == [(LIGHT, 1)]


def test_a_burst_of_commands_is_answered_in_full_and_in_order(plant):
    lab = plant()

    for number in range(300):
        lab.mqtt.publish("oven/set", {"id": number, "nothing": True})
    lab.mqtt.latest("oven/result", lambda result: result["id"] == 299)

    assert [result["id"] for result in lab.mqtt.values("oven/result")] == list(range(300))


def test_with_too_many_commands_waiting_the_oldest_gets_busy_at_once(plant):
    lab = plant(bus=PATIENT_BUS)

    with lab.simulator.stalled():
        for number in range(33):
            lab.mqtt.publish("oven/set", {"id": number, "light": True, "expires_s": 600})
        result = lab.mqtt.next("oven/result", since=0)

        assert_refused(result, "busy", "too many commands")
        assert result["id"] in (0, 1)  # the first may have begun


def test_a_retained_command_is_refused_and_its_clearing_ignored(plant):
    lab = plant()

    result = lab.mqtt.command("oven/cmd/alarms/reset", {}, retain=True)
    lab.mqtt.publish("oven/cmd/alarms/reset", "", retain=True)
    lab.mqtt.publish("oven/cmd/alarms/reset", "")

    assert_refused(result, "retained", "retain flag")
    assert_nothing_was_written(lab)
    assert len(lab.mqtt.messages("oven/result")) == 2


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_stored_command_is_not_run_by_a_restart_of_gateway_or_broker(plant, tmp_path, version):
    lab = plant(mqtt={"version": version}, until="configured",
                broker=["persistence true", f"persistence_location {tmp_path}/"])
    stored = {"oven/cmd/profile/start": "{}", "oven/cmd/alarms/reset": "{}",
              "oven/set/events/chamber": "on"}
    for topic, payload in stored.items():
        lab.mqtt.publish(topic, payload, retain=True)
    lab.gateway.start()
    lab.wait_online("oven")

    lab.broker.restart()  # now they are replayed to a gateway whose chamber is online
    lab.mqtt.connect()
    lab.gateway.wait_for_log("mqtt: connected", times=2)
    lab.mqtt.latest("status", "online")
    assert any(message.retained for message in lab.mqtt.messages("oven/cmd/alarms/reset"))
    for topic in stored:
        lab.mqtt.publish(topic, "", retain=True)

    assert_nothing_was_written(lab)
    codes = {result["error"]["code"] for result in lab.mqtt.values("oven/result")[:-1]}
    assert codes == ({"retained"} if version == "3.1.1" else set())


def test_text_in_a_topic_or_an_id_stays_text(plant):
    lab = plant()
    odd = 'a"b\\ %s%n <i>\u00e9'

    unknown_point = lab.mqtt.command(f"oven/set/{odd}", "1")
    unknown_verb = lab.mqtt.command(f"oven/cmd/{odd}", {"id": "x\n2026 error: forged/#"})
    lab.mqtt.publish(f"{odd}/set", {"light": True})

    assert odd in unknown_point["error"]["message"] and unknown_verb["command"] == odd
    lab.gateway.wait_for_log("there is no chamber named")
    assert "\n2026 error" not in lab.gateway.log()
    assert {m.topic for m in lab.mqtt.messages() if "%s" in m.topic} == {
        f"oven/set/{odd}", f"oven/cmd/{odd}", f"{odd}/set"}
    assert lab.simulator.writes() == []


def test_the_longest_topic_is_answered(plant):
    lab = plant()

    for kind in "set", "cmd":  # two bytes each, so that a cut may fall inside one
        for name in "\u00e9" * 30000, "x" + "\u00e9" * 30000:
            result = lab.mqtt.command(f"oven/{kind}/{name}", "{}")
            assert not result["ok"] and len(str(result)) < 2000


def test_a_response_topic_that_would_cost_the_connection_is_ignored(plant):
    lab = plant()

    assert lab.mqtt.command("oven/set", {"light": True}, ResponseTopic="/" * 250)["ok"]

    assert lab.mqtt.command("oven/set", {"light": False})["ok"]
    assert "it has 200 bytes or more" in lab.gateway.log()
    assert "mqtt: disconnected" not in lab.gateway.log()
