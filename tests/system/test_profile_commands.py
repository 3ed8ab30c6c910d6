"""Steering a profile over MQTT."""

from rig.profiles import KEEPS_STATE, ramps, send_load


def running(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"}, config=KEEPS_STATE)
    assert send_load(lab, "oven", ramps("CYCLE", 3), start=True)()["ok"]
    return lab


def test_each_verb_shows_in_the_state_by_the_time_of_its_result(plant):
    lab = running(plant)
    for verb, arguments, shown in [
        ("next_step", {}, {"step": 2}),
        ("previous_step", {}, {"step": 1, "step_remaining_s": 3600}),
        ("add_time", {"minutes": 30}, {"step_remaining_s": 5400}),
        ("hold", {}, {"state": "hold"}),
        ("resume", {}, {"state": "ramp"}),
        ("stop", {"all_off": True}, {"state": "stopped", "step": None}),
        ("start", {"step": 3, "name": "CYCLE"}, {"step": 3, "steps": 3, "name": "CYCLE"}),
    ]:
        result = lab.mqtt.command(f"oven/cmd/profile/{verb}", arguments)
        assert result["ok"], result
        assert shown.items() <= lab.mqtt.latest("oven/state")["profile"].items(), verb

    written = lab.simulator.writes()
    for topic, payload in [("set/loops/temperature/setpoint", "85"), ("set/events/humidity", "on"),
                           ("cmd/profile/start", {}), ("cmd/profile/load", ramps("OTHER", 1))]:
        error = lab.mqtt.command(f"oven/{topic}", payload)["error"]
        assert error["code"] == "wrong_state" and "stop" in error["message"]
    assert lab.simulator.writes() == written


def test_a_next_step_whose_reply_is_lost_is_not_sent_again(plant):
    lab = running(plant)
    lab.simulator.send("1 fault drop function=6 register=25")
    assert lab.mqtt.command("oven/cmd/profile/next_step", {"id": "once"})["ok"]
    assert lab.mqtt.command("oven/cmd/profile/next_step", {"id": "once"})["repeated"]
    assert lab.simulator.writes().count((25, 2)) == 1
    assert lab.simulator.get(1, 38) == 2
