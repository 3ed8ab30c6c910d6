"""Two gateways with one name: only one takes commands, and the other does once that is gone."""

import contextlib
import signal

import pytest

from rig.process import ROOT, wait_until
from rig.relay import Relay
from rig.web import Web

RIVAL = "has the same name or prefix"


def start_with_http(lab, free_port):
    lab.web = Web(free_port())
    lab.gateway.config["http"] = {"listen": f"127.0.0.1:{lab.web.port}"}
    lab.gateway.start()
    lab.web.wait_for("oven", lambda shown: shown["online"])


@pytest.fixture
def twins(plant, free_port, tmp_path):
    """Gives two plants on the first one's broker, which has the example's access rules."""
    def start(version, second_id, relayed=False):
        rules = tmp_path / "acl"
        example = (ROOT / "config/mosquitto.acl").read_text()
        rules.write_text("topic readwrite #\n" + example)
        first = plant(mqtt={"version": version, "username": "gateway"}, until="configured",
                      broker=[f"acl_file {rules}"])
        second = plant(mqtt=None, until="configured")
        second.gateway.config["mqtt"] = {**first.gateway.config["mqtt"], "client_id": second_id}
        if relayed:
            first.relay = relays.enter_context(contextlib.closing(Relay(first.broker.port)))
            first.gateway.config["mqtt"]["url"] = first.relay.url
        start_with_http(first, free_port)
        first.mqtt.latest("status", "online")
        start_with_http(second, free_port)
        for lab in first, second:
            lab.gateway.wait_for_log(RIVAL)
        return first, second

    with contextlib.ExitStack() as relays:
        yield start


def command_until_run(client, degrees):
    wait_until(lambda: client.values("status")[-1] == "online" and client.command(
        "oven/set", {"loops": {"temperature": {"setpoint": degrees}}})["ok"], "a command to be run")


@pytest.mark.parametrize("version, second_id, end", [
    ("5", "chamberd-lab", "stop"), ("3.1.1", "chamberd-lab", "kill"),
    ("5", "other", "kill"), ("3.1.1", "other", "stop")])
def test_one_takes_the_commands_and_the_other_takes_over(twins, version, second_id, end):
    pair = twins(version, second_id)
    client = pair[0].mqtt
    wait_until(lambda: any("stands by" in lab.web.get("/readyz").text for lab in pair), "a loser")
    winner, loser = sorted(pair, key=lambda lab: "stands by" in lab.web.get("/readyz").text)
    wait_until(lambda: winner.web.status()["gateway"]["broker"]["connected"], "the winner to serve")
    assert winner is pair[0] or second_id == "chamberd-lab"

    for degrees in range(30, 35):
        command_until_run(client, degrees)

    assert (len(winner.simulator.writes()), loser.simulator.writes()) == (5, [])
    for lab in pair:
        reply = lab.web.get("/readyz")
        assert reply.status == 503 and RIVAL in reply.text
    getattr(winner.gateway, end)()
    client.latest("status", "offline")
    client.latest("status", "online")
    command_until_run(client, 40)
    assert loser.simulator.writes() == [(60, 400)]
    wait_until(lambda: loser.web.get("/readyz").status == 200, "the survivor to be ready")


def test_the_end_of_the_one_that_stands_by_changes_nothing(twins):
    first, second = twins("5", "other")
    mark = first.mqtt.mark()

    second.gateway.process.popen.send_signal(signal.SIGTERM)

    first.gateway.wait_for_log("the other gateway is gone")
    assert "offline" not in first.mqtt.values("status") + first.mqtt.values("+/availability", mark)
    assert first.web.get("/readyz").status == 200


def test_a_last_will_that_comes_after_the_takeover_is_corrected(twins):
    first, second = twins("5", "other", relayed=True)
    first.relay.mode = "swallow"
    second.gateway.wait_for_log("mqtt: connected")
    mark = first.mqtt.mark()

    first.relay.mode = "cut"

    first.mqtt.next("status", "offline", since=mark)
    first.mqtt.latest("status", "online")


def test_rules_that_bar_the_claims_bar_no_command(plant, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite chamberd/lab/status\ntopic readwrite chamberd/lab/oven/#\n")

    lab = plant(broker=[f"acl_file {rules}"])

    lab.gateway.wait_for_log("a second gateway with the same name would go unnoticed")
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]


def test_a_broker_that_hangs_up_over_the_claims_bars_no_command(plant):
    lab = plant(until="configured")
    with contextlib.closing(Relay(lab.broker.port)) as relay:
        relay.hangs_up_on = b"@gateway"
        lab.gateway.config["mqtt"]["url"] = relay.url

        lab.gateway.start()

        lab.wait_online("oven")
        assert lab.mqtt.command("oven/set", {"light": True})["ok"]
        lab.gateway.stop()
