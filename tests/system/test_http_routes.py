"""What the HTTP front end answers: the JSON, the health checks and the metrics."""

import re
import shutil
import subprocess
import time

from rig.process import ROOT, wait_until
from rig.web import EVERY_MODEL

QUICK_BUS = {"timeout_ms": 300}  # so that a chamber that is switched off is soon offline


def promtool_findings(text):
    promtool = shutil.which("promtool") or ROOT / "build/promtool/promtool"
    assert shutil.which(promtool), "run tests/system/install_promtool.sh first"
    done = subprocess.run([promtool, "check", "metrics"], input=text, capture_output=True,
                          encoding="utf-8", check=False)
    return done.returncode, done.stdout + done.stderr


def metrics(lab):
    """Each sample's number by its name and labels, of which none may come twice."""
    lines = [line for line in lab.web.get("/metrics").text.splitlines() if line[0] != "#"]
    samples = {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in lines}
    assert len(samples) == len(lines)
    return samples


def test_state_and_settings_are_those_of_mqtt(web_plant):
    lab = web_plant(mqtt={})
    state = lab.web.get("/api/chambers/oven/state").json
    heard = lab.mqtt.next("oven/state", lambda each: each["seq"] == state["seq"], since=0)
    assert {**state, "time": None} == {**heard, "time": None}
    assert state["loops"]["temperature"] == {"value": 23.0, "setpoint": 25.0, "output": 0.0}
    assert lab.web.get("/api/chambers/oven/settings").json == lab.mqtt.latest("oven/settings")


def test_offline_chamber_has_no_values_anywhere(web_plant):
    lab = web_plant(bus=QUICK_BUS)
    assert lab.web.get("/readyz").status == 200
    lab.simulator.send("1 off")
    oven = lab.web.wait_for("oven", lambda chamber: not chamber["online"])
    assert oven["state"] is None and oven["age_s"] > 0
    assert (oven["quality"], oven["active_alarms"]) == ("offline", [])
    for path in ("state", "settings"):
        reply = lab.web.get(f"/api/chambers/oven/{path}")
        assert (reply.status, reply.json["error"]["code"]) == (503, "offline")
    samples = metrics(lab)
    assert samples['chamberd_chamber_online{chamber="oven"}'] == 0
    assert samples['chamberd_bus_exchanges_total{bus="line1",outcome="no_reply"}'] >= 3
    assert not [name for name in samples if re.match("chamberd_(point|chamber_alarms)", name)]
    ready = lab.web.get("/readyz")
    assert (ready.status, ready.text) == (503, "oven is offline\n")
    assert lab.web.get("/healthz").status == 200

    lab.simulator.send("1 on")
    wait_until(lambda: lab.web.get("/readyz").text == "ok\n", "it to be ready again", 60)


def test_an_alarm_stays_while_its_chamber_is_offline(web_plant):
    lab = web_plant(bus=QUICK_BUS)
    lab.simulator.send("1 alarm door_open on")
    assert lab.web.wait_for("oven", lambda chamber: chamber["active_alarms"])["quality"] == "good"
    lab.simulator.send("1 off")
    oven = lab.web.wait_for("oven", lambda chamber: not chamber["online"])
    assert oven["active_alarms"] == ["door_open"]
    assert {name: number for name, number in metrics(lab).items()
            if re.match("chamberd_(point|chamber_alarms)", name)} == {
        'chamberd_chamber_alarms{chamber="oven"}': 1,
        'chamberd_point_flag{chamber="oven",path="alarms",flag="door_open"}': 1}


def test_missing_port_and_broker_are_named(web_plant):
    lab = web_plant({"name": "oven", "sim": None}, mqtt={})
    wait_until(lambda: lab.web.status()["gateway"]["broker"]["connected"], "the broker")
    lab.broker.stop()
    wait_until(lambda: "broker" in lab.web.get("/readyz").text, "the broker to be missed")
    assert lab.web.get("/readyz").text.splitlines() == [
        "the broker is not connected", "the port of line1 is not open", "oven is offline"]
    gateway = lab.web.status()["gateway"]
    assert gateway["broker"]["last_fault"]["message"]
    assert "No such file" in gateway["buses"][0]["last_fault"]["message"]
    assert metrics(lab)["chamberd_mqtt_connected"] == 0


def test_metrics_of_every_model_pass_promtool_and_are_all_in_the_manual(web_plant):
    odd_unit = {"name": "odd", "bus": "line2", "loops": [{"name": "p", "unit": 'in"Hg\\\n'}]}
    lab = web_plant(*EVERY_MODEL, odd_unit, mqtt={})
    lab.simulator.send("1 alarm door_open on")
    lab.web.wait_for("a570i", lambda chamber: chamber["state"]["alarms"])
    assert lab.mqtt.command("a570s/set", {"loops": {"temperature": {"setpoint": -40.5}}})["ok"]
    assert not lab.mqtt.command("a570s/set", {"nothing": 1})["ok"]
    lab.web.wait_for("a570s", lambda each: each["state"]["loops"]["temperature"]["setpoint"] < 0)

    reply = lab.web.get("/metrics")
    assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    assert promtool_findings(reply.text) == (0, "")
    samples = metrics(lab)
    assert samples.items() >= {
        'chamberd_point_value{chamber="a570s",path="loops/temperature/setpoint",unit="°C"}': -40.5,
        'chamberd_point_value{chamber="a430i",path="loops/temperature/value",unit="°C"}': 23,
        'chamberd_point_value{chamber="f4",path="loops/humidity/value",unit="%RH"}': 45,
        r'chamberd_point_value{chamber="odd",path="loops/p/value",unit="in\"Hg\\\n"}': 23,
        'chamberd_point_value{chamber="a570i",path="light"}': 0,
        'chamberd_point_choice{chamber="f4",path="profile/state",choice="stopped"}': 1,
        'chamberd_point_flag{chamber="a570i",path="alarms",flag="door_open"}': 1,
        'chamberd_chamber_alarms{chamber="a570i"}': 1,
        'chamberd_chamber_alarms{chamber="a570s"}': 0,
        'chamberd_chamber_info{chamber="f4",bus="line4",model="ezt-430i-f4"}': 1,
        'chamberd_chamber_commands_total{chamber="a570s",result="ok"}': 1,
        'chamberd_chamber_commands_total{chamber="a570s",result="failed"}': 1,
    }.items()
    read_at = samples['chamberd_chamber_last_read_timestamp_seconds{chamber="a570s"}']
    assert samples["process_start_time_seconds"] < read_at <= time.time()

    manual = (ROOT / "docs/status-page.md").read_text(encoding="utf-8")
    assert (set(re.findall(r"^\| `((?:chamberd|process)_\w+)`", manual, re.M))
            == set(re.findall(r"^# TYPE (\w+)", reply.text, re.M)))


def test_trend_is_kept_while_nobody_looks(web_plant):
    lab = web_plant()
    lab.simulator.set(1, 60, -405)

    def series():
        return lab.web.get("/api/chambers/oven/trend").json["loops"]["temperature"]

    wait_until(lambda: series()["setpoint"].count(-40.5) >= 2, "two slots of the new set point")
    assert set(series()["low"]) - {None} == {23}
    assert lab.web.get("/api/chambers/oven/trend?span=24h").json["step_s"] == 480


def test_largest_plant_is_listed_whole(web_plant):
    chambers = [{"name": f"c{bus}-{address}", "bus": f"line{bus}", "address": address, "sim": None}
                for bus in range(16) for address in range(1, 32)]
    lab = web_plant(*chambers, log_level="info")
    assert ([(each["name"], each["bus"]) for each in lab.web.status()["chambers"]]
            == [(each["name"], each["bus"]) for each in chambers])
    assert sum(name.startswith("chamberd_chamber_online") for name in metrics(lab)) == 496


def test_nothing_can_be_written(web_plant):
    lab = web_plant()
    for method in ("POST", "PUT", "DELETE"):
        reply = lab.web.get("/api/chambers/oven/state", method)
        assert (reply.status, reply.headers["Allow"]) == (405, "GET, HEAD")
    assert lab.simulator.writes() == []


def test_wrong_requests_are_told_why(web_plant):
    web = web_plant(until="serving").web
    for path, status, words in [
        ("/api/chambers/ove/state", 404, "no chamber has that name"),
        ("/api/chambers/ovens/state", 404, "no chamber has that name"),
        ("/api/chambers/", 404, "no chamber has that name"),
        ("/api/chambers/oven", 404, "NAME/state"),
        ("/../chamberd.json", 404, "/metrics"),
        ("/%FF", 404, "/metrics"),
        ("/api/chambers/oven/trend?span=1y", 400, "one of 15m, 3h, 24h"),
    ]:
        reply = web.get(path)
        assert reply.status == status and words in reply.json["error"]["message"], path


def test_page_is_served_from_the_program_and_never_cached(web_plant):
    web = web_plant(until="serving").web
    page = web.get("/")
    assert page.text == (ROOT / "gateway/frontends/http/page/index.html").read_text("utf-8")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    for path in ("/", "/api/status", "/metrics", "/healthz"):
        head = web.get(path, "HEAD")
        assert (head.status, head.text, head.headers["Cache-Control"]) == (200, "", "no-store")
