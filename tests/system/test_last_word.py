"""The chamber ends where its user last said. The deadlines are tested on the virtual clock."""

import time

from rig import modbus
from rig.process import wait_until

SETPOINT, EVENTS = 60, 22
CHAMBER, PURGE = 1 << 0, 1 << 3
BUSY = 0x06


def send_setpoints(lab, values):
    for number, value in enumerate(values):
        lab.mqtt.publish("oven/set", {"id": number, "loops": {"temperature": {"setpoint": value}}})
        time.sleep(0.1)


def results(lab, count):
    wait_until(lambda: len(lab.mqtt.values("oven/result")) >= count, "all results")
    return {result["id"]: result for result in lab.mqtt.values("oven/result")}


def test_a_burst_of_set_points_ends_at_the_newest(plant):
    lab = plant()

    send_setpoints(lab, [*range(30, 120, 10), 25])

    answers = results(lab, 10)
    assert answers[9]["ok"]
    assert {answer["error"]["code"] for answer in answers.values() if not answer["ok"]} == {
        "superseded"}
    assert lab.simulator.get(1, SETPOINT) == 250


def test_switching_off_gets_through_a_burst(plant):
    lab = plant()
    assert lab.mqtt.command("oven/set", {"events": {"chamber": True}})["ok"]

    send_setpoints(lab, range(30, 90, 5))

    assert lab.mqtt.command("oven/set", {"events": {"chamber": False}})["ok"]
    assert lab.simulator.get(1, EVENTS) == 0


def test_a_word_that_is_written_back_does_not_undo_a_switch_off_at_the_panel(plant):
    lab = plant({"name": "oven", "events": ["chamber", "purge"]}, modbus_tcp={})
    with modbus.Client(lab.modbus_port) as scada:
        # A poll may show the panel's change before the write arrives, and then the write stands.
        for _ in range(10):
            assert lab.mqtt.command("oven/set", {"events": {"chamber": True, "purge": False}})["ok"]
            [word] = scada.read(EVENTS)
            lab.simulator.set(1, EVENTS, 0)
            try:
                scada.write(EVENTS, word | PURGE)
            except modbus.Refused as refused:
                assert refused.code == BUSY
                break
        assert lab.simulator.get(1, EVENTS) == 0

        scada.write(EVENTS, scada.read(EVENTS)[0] | PURGE)

    assert lab.simulator.get(1, EVENTS) == PURGE
    lab.gateway.wait_for_log("wrote events/chamber = false (was false)")


def test_a_controller_of_another_model_is_offline_and_never_written(web_plant):
    lab = web_plant({"name": "oven", "model": "ezt-570s"}, mqtt={}, until="configured")
    lab.simulator.send("1 maintenance on")
    lab.gateway.config["buses"][0]["chambers"][0].update(
        model="ezt-430i", loops=[{"name": "temperature", "decimals": 1}],
        program_codes={"hold": 1, "stop": 2})
    lab.gateway.start()

    lab.gateway.wait_for_log("oven is offline: its controller does not look like")

    lab.mqtt.latest("status", "online")
    result = lab.mqtt.command("oven/cmd/profile/stop", {})
    assert result["error"]["code"] == "offline"
    assert "does not look like" in result["error"]["message"]
    assert lab.simulator.writes() == []
    assert lab.mqtt.values("oven/alarm") == lab.mqtt.values("oven/state") == []
    assert "does not look like" in lab.web.get("/readyz").text
