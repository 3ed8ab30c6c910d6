"""A broker's access rules and limits cost no more messages than they must."""

import pytest

from rig import modbus
from rig.process import wait_until
from rig.relay import relayed_plants
from rig.web import Web

VALUE, ALARM_WORD, ONLINE = 61, 57, 9000

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def relayed(plant):
    with relayed_plants(plant) as start:
        yield start


@pytest.fixture
def web(free_port):
    return Web(free_port())


@pytest.fixture
def rules(tmp_path):
    path = tmp_path / "acl"
    path.write_text("topic readwrite #\n")
    return path


def serving(web):
    return {"http": {"listen": f"{web.host}:{web.port}"}, "state_dir": "state"}


def test_what_is_refused_after_an_outage_is_kept_and_sent_once_it_is_allowed(relayed, web, rules):
    lab, relay = relayed({"name": "oven", "poll_ms": 500}, bus={"timeout_ms": 400},
                         broker=[f"acl_file {rules}"], config=serving(web))
    relay.mode = "cut"
    lab.mqtt.latest("status", "offline")
    with modbus.Client(lab.modbus_port) as scada:
        for raw, door in (111, "on"), (222, "off"), (333, "on"):
            lab.simulator.send(f"1 alarm door_open {door}")
            lab.simulator.set(1, VALUE, raw)
            wait_until(lambda: scada.read(VALUE) == [raw]
                       and (scada.read(ALARM_WORD) != [0]) == (door == "on"), "a poll")
        rules.write_text("topic read #\n")
        lab.broker.reload()
        relay.mode = "pass"
        lab.gateway.wait_for_log("cannot publish on chamberd/lab/oven/alarm: Not authorized")
        lab.simulator.send("1 off")
        wait_until(lambda: scada.read(ONLINE) == [0], "the chamber to be offline")
    assert "the broker refuses messages on chamberd/lab/" in web.get("/readyz").text

    rules.write_text("topic readwrite #\n")
    lab.broker.reload()

    lab.mqtt.latest("oven/availability", "offline")
    lab.mqtt.latest("status", "online")
    wait_until(lambda: web.status()["gateway"]["broker"]["waiting"] == 0, "all to be delivered")
    wait_until(lambda: len(lab.mqtt.values("oven/alarm")) == 3, "the alarms")
    assert [edge["active"] for edge in lab.mqtt.values("oven/alarm")] == [True, False, True]
    past = {state["loops"]["temperature"]["value"] for state in lab.mqtt.values("oven/history")}
    assert past >= {11.1, 22.2, 33.3}
    assert web.status()["gateway"]["broker"]["dropped"] == 0
    assert web.get("/readyz").text == "oven is offline\n"


def test_a_refused_topic_holds_up_no_other_and_a_clients_topic_does_not_count(plant, web, rules):
    rules.write_text("topic readwrite #\ntopic deny chamberd/lab/oven/alarm\ntopic deny theirs\n")
    lab = plant(broker=[f"acl_file {rules}"], config=serving(web))
    lab.simulator.send("1 alarm door_open on")
    lab.gateway.wait_for_log("cannot publish on chamberd/lab/oven/alarm")

    assert lab.mqtt.command("oven/set", {"light": True}, ResponseTopic="theirs")["ok"]

    reply = web.get("/readyz")
    assert (reply.status, reply.text) == (
        503, "the broker refuses messages on chamberd/lab/oven/alarm: Not authorized\n")
    rules.write_text("topic readwrite #\ntopic deny theirs\n")
    lab.broker.reload()
    assert lab.mqtt.latest("oven/alarm")["active"]
    wait_until(lambda: web.get("/readyz").status == 200, "it to be ready")


@pytest.mark.parametrize("version, setting, logged", [
    *((version, *limit) for version in ("5", "3.1.1") for limit in [
        ("max_packet_size 2000", "oven/info: it is over the broker's maximum packet size of 2000"),
        ("max_qos 0", "its maximum QoS is 0"),
        ("retain_available false", "retain is not available"),
        ("max_inflight_messages 1", ""),
        ("max_keepalive 10", "")]),
    ("5", "message_size_limit 2000", "oven/info: Packet too large"),
    ("3.1.1", "message_size_limit 2000", ""),  # which it cannot show
])
def test_a_limit_costs_only_the_messages_that_break_it(plant, web, version, setting, logged):
    lab = plant(mqtt={"version": version}, broker=[setting], config=serving(web))
    lab.mqtt.latest("status", "online")
    losses = lab.gateway.log().count("mqtt: disconnected")

    assert lab.mqtt.command("oven/set", {"light": True})["ok"]

    lab.mqtt.latest("oven/state", lambda state: state["light"])
    assert bool(lab.mqtt.messages("oven/info")) == ("size" not in setting)
    assert logged in lab.gateway.log()
    assert lab.gateway.log().count("mqtt: disconnected") == losses <= (version != "5")
    assert web.get("/readyz").status == 200
    mark = lab.mqtt.mark()
    lab.gateway.kill()
    lab.mqtt.next("status", "offline", since=mark)


def test_a_message_that_just_fits_is_sent(plant):
    roomy = plant()
    info = roomy.mqtt.messages("oven/info")[-1]
    size = 3 + 2 + len("chamberd/lab/oven/info") + 2 + 1 + len(info.payload)

    fitting, tight = (plant(broker=[f"max_packet_size {limit}"]) for limit in (size, size - 1))

    assert info.value in fitting.mqtt.values("oven/info")
    assert info.value not in tight.mqtt.values("oven/info")


def test_the_size_limit_of_a_broker_without_mqtt_5_is_inferred(relayed):
    lab, relay = relayed(mqtt={"version": "3.1.1"}, broker=["max_packet_size 2000"],
                         until="configured")
    relay.refuses_version_5 = True

    lab.gateway.start()

    lab.wait_online("oven")
    lab.mqtt.latest("status", "online")
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]
    assert "which must be over its maximum packet size" in lab.gateway.log()
    assert "cannot publish on chamberd/lab/oven/info" in lab.gateway.log()
