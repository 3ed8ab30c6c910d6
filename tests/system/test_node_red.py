"""The flow of config/, in the real Node-RED with nothing but its core nodes."""

from rig.node_red import NodeRed
from rig.profiles import KEEPS_STATE


def status_is(status, reason=""):
    return lambda shown: shown["status"] == status and reason in (shown["reason"] or "")


def assert_ran_cleanly(flow):
    log = flow.stdout() + flow.stderr()
    assert "Node-RED version: v4." in log
    assert "[error]" not in log and "missing types" not in log, log


def test_the_flow_shows_sets_loads_and_reacts(plant, free_port):
    lab = plant(config=KEEPS_STATE)
    with NodeRed(lab.folder, free_port(), lab.broker.port) as flow:
        state = flow.latest("state", status_is("online"))["state"]
        assert state["loops"]["temperature"]["value"] == 23.0

        flow.press("Set 40")
        assert flow.latest("done")["values"] == {"loops/temperature/setpoint": 40}
        flow.press("Set 40", 250)
        assert flow.latest("failed")["error"]["code"] == "out_of_range"
        assert lab.simulator.writes() == [(60, 400)]

        flow.press("Load and start")
        flow.latest("done", lambda result: result["command"] == "profile/load")
        assert lab.simulator.send("1 starts") == 1
        flow.latest("state", lambda shown: shown["state"]["profile"]["state"] == "ramp")

        # One that the live state does not bear out, as if it were delivered late.
        lab.mqtt.publish("oven/alarm", {"alarm": "door_open", "active": True, "time": "earlier"})
        flow.latest("alarm changed")
        flow.press("Set 40", 250)
        flow.wait_until(lambda: len(flow.shown("failed")) == 2, "a later command had its result")
        assert lab.mqtt.messages("oven/cmd/profile/hold") == []
        lab.simulator.send("1 alarm door_open on")
        flow.latest("done", lambda result: result["command"] == "profile/hold")
        assert flow.shown("alarm changed") == lab.mqtt.values("oven/alarm")
        assert lab.simulator.get(1, 24) == 2

        flow.press("Stop, all off")
        flow.latest("done", lambda result: result["command"] == "profile/stop")
        assert lab.simulator.writes()[-1] == (24, 1)
        assert len(lab.mqtt.messages("oven/cmd/profile/hold")) == 1
    assert_ran_cleanly(flow)


def test_the_flow_shows_no_state_that_is_not_live(plant, free_port):
    lab = plant("kiln", mqtt={"prefix": "site/a"}, until="configured")
    old = {"time": "2020-01-01T00:00:00.000Z", "loops": {"temperature": {"value": 77.7}}}
    for topic, payload in [("status", "online"), ("kiln/availability", "online"),
                           ("kiln/state", old)]:
        lab.mqtt.publish(topic, payload, retain=True)
    with NodeRed(lab.folder, free_port(), lab.broker.port, PREFIX="site/a", CHAMBER="kiln") as flow:
        flow.latest("state", status_is("stale"))
        flow.press("Set 40")
        assert lab.mqtt.next_message("kiln/set", since=0).qos == 0
        lab.mqtt.publish("kiln/result", {"id": "another", "ok": True})
        assert "77.7" not in flow.stdout()

        lab.mqtt.publish("kiln/state", old)
        flow.latest("state", status_is("online"))
        flow.latest("state", status_is("stale"))
        assert flow.latest("failed")["error"]["code"] == "unknown_outcome"

        lab.gateway.start()
        flow.latest("state", status_is("online"))
        lab.broker.kill()
        flow.latest("state", status_is("unknown", "no connection"))
        lab.broker.start()
        flow.latest("state", status_is("online"))
        lab.simulator.send("1 off")
        flow.latest("state", status_is("offline", "controller"))
        lab.gateway.kill()
        flow.latest("state", status_is("offline", "gateway"))
        flow.press("Set 40")
        flow.latest("failed", lambda result: "nothing was sent" in result["error"]["message"])
    assert all(shown["state"] is None or shown["status"] == "online"
               for shown in flow.shown("state"))
    assert (flow.shown("done"), lab.simulator.writes()) == ([], [])
    assert_ran_cleanly(flow)


def test_an_alarm_never_looks_cleared_because_it_cannot_be_read(plant, free_port):
    lab = plant(bus={"timeout_ms": 4000})  # so that it is stale before it is offline
    with NodeRed(lab.folder, free_port(), lab.broker.port) as flow:
        flow.latest("colour", lambda colour: colour == "green")
        lab.simulator.send("1 maintenance on")
        flow.latest("colour", lambda colour: colour == "yellow")
        lab.simulator.send("1 maintenance off")
        lab.simulator.send("1 alarm door_open on")
        flow.latest("state", lambda shown: shown["active_alarms"] == ["door_open"])
        since = len(flow.shown("state")) - 1

        lab.simulator.send("1 off")
        flow.latest("state", status_is("offline", "controller"))

        shown = flow.shown("state")[since:]
        assert any(map(status_is("stale", "no recent values"), shown))
        assert all(each["active_alarms"] == ["door_open"] for each in shown)
        assert set(flow.shown("colour")[-len(shown):]) == {"red"}
        lab.simulator.send("1 alarm door_open off")
        lab.simulator.send("1 on")
        flow.latest("colour", lambda colour: colour == "green")
        assert flow.latest("state")["active_alarms"] == []
    assert_ran_cleanly(flow)
