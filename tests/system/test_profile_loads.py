"""Loading profiles from MQTT and from Modbus-TCP, and what happens when that goes wrong."""

import concurrent.futures
import json

import pytest
from pymodbus.client import ModbusTcpClient

from rig import modbus
from rig.gateway import PATIENT_BUS
from rig.process import TIMEOUT, wait_until
from rig.profiles import HEADER, KEEPS_STATE, blocks, ramps, send_load
from rig.samples import sample

LOAD = "oven/cmd/profile/load"
BUSY_FLAG = 180
LONG_WAIT = 120  # a transfer that begins again waits 20 s first

SHORT = {"name": "SHORT", "steps": [
    {"time": "0:01:30", "setpoints": {"temperature": -40.5, "humidity": 0}, "events": ["chamber"]},
]}
SHORT_ROWS = [
    [0, 1, 256, 0, 0x4853, 0x524F, 0x2054, 0x2020, 0x2020, 1, 0, 0, 0, 0, 0],
    [0, 0x011E, 1, 0, 0, 0, 0, 0, 1, 0, -405, 0, 0, 0, 0],
]
SHORT_FILE = "\r\n".join([",".join(map(str, SHORT_ROWS[0])),
                          "0,286,1,0,0,0,0,0,1,0,-40.5,0,0,0,0"])


def test_a_real_controllers_file_reaches_the_wire_as_eleven_blocks_and_runs_to_its_end(plant):
    galaxy = sample("GALAXY.txt").read_bytes()
    lab = plant({"name": "oven", "model": "ezt-570i", "sim": {"still": False},
                 "loops": ["temperature", "humidity", "product"]},
                config=KEEPS_STATE, bus=PATIENT_BUS, simulator={"time_scale": 4000})
    since = lab.mqtt.mark()
    result = lab.mqtt.command(LOAD, {"file": galaxy.decode(), "start": True})
    assert result["ok"], result
    assert (result["values"]["profile/name"], result["values"]["profile/steps"]) == ("GALAXY", 10)

    def words(number, line):
        tenths = {10, 11, 12, 13, 14, 7} if number else {10, 11, 12, 13, 14}
        return [round(float(cell) * (10 if column in tenths else 1))
                for column, cell in enumerate(line.split(b",")[:15])]

    lines = galaxy.splitlines()[:11]
    expected = [(HEADER + 15 * number, words(number, line)) for number, line in enumerate(lines)]
    assert expected[2][1] == [1, 7680, 1, 0, 0, 1, 0, -50, 1, 0, -50, 0, 0, 0, 0]
    assert lab.simulator.writes() == [*expected, (37, 1), (24, 4)]

    progress = [(each["state"], each["sent"]) for each in lab.mqtt.values("oven/transfer", since)]
    assert progress == [*(("sending", n) for n in range(11)), ("installing", 11), ("done", 11)]
    assert lab.mqtt.latest("oven/transfer") == {
        "state": "done", "name": "GALAXY", "sent": 11, "total": 11, "attempt": 1}
    assert "loading" in {state["mode"] for state in lab.mqtt.values("oven/state", since)}

    end = lab.mqtt.latest("oven/state", lambda s: s["profile"]["state"] == "stopped", LONG_WAIT)
    assert end["loops"]["temperature"]["setpoint"] == 25.0
    assert lab.simulator.get(1, 38) == 10


def test_every_way_to_give_a_profile_sends_the_same_words(plant, tmp_path):
    (tmp_path / "short.json").write_text(json.dumps(SHORT))
    payloads = [{"profile": SHORT}, {"file": SHORT_FILE}, {"stored": "short"},
                {"blocks": SHORT_ROWS}, SHORT, SHORT_FILE, SHORT_FILE.encode("utf-16"),
                json.dumps(SHORT).encode("utf-16"), json.dumps(SHORT).encode("utf-8-sig")]
    names = [f"oven{n}" for n in range(len(payloads))]
    lab = plant(*({"name": name, "bus": name, "address": 1, "unit": None} for name in names),
                config={**KEEPS_STATE, "profile_dir": tmp_path}, bus=PATIENT_BUS)
    for name, payload in zip(names, payloads):
        lab.mqtt.publish(f"{name}/cmd/profile/load", payload)
    for name in names:
        result = lab.mqtt.latest(f"{name}/result")
        assert result["ok"], result
        assert lab.simulators[name].writes() == [(200, SHORT_ROWS[0]), (215, SHORT_ROWS[1])]


def test_a_bad_load_is_refused_with_its_cause_before_the_first_byte(plant, tmp_path):
    store = tmp_path / "store"
    store.mkdir()
    (tmp_path / "outside.json").write_text(json.dumps(SHORT))
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "max": 125}, "humidity"]},
                config={**KEEPS_STATE, "profile_dir": store})

    def with_step(**keys):
        return {"profile": {**SHORT, "steps": [*SHORT["steps"], {"time": 60, **keys}]}}

    too_hot = [*SHORT_ROWS[1][:10], 1251, 0, 0, 0, 0]
    for payload, code, cause in [
        ({}, "invalid", "exactly one of"),
        ({"profile": SHORT, "stored": "short"}, "invalid", "exactly one of"),
        ({"profile": SHORT, "begin": True}, "invalid", "begin"),
        ({"profile": SHORT, "start": "yes"}, "invalid", "true or false"),
        ({"profile": SHORT, "start": True, "step": 2}, "out_of_range", "no step 2"),
        ({"profile": {**SHORT, "temperature_unit": "F"}}, "invalid", "temperature_unit"),
        (with_step(setpoints={"temperature": 125.1}), "out_of_range", "step 2"),
        (with_step(events=["purge"]), "unknown_point", "purge"),
        (with_step(jump={"to": 3, "count": 1}), "out_of_range", "step 2"),
        ({"stored": "../outside"}, "invalid", "stored"),
        ({"stored": str(tmp_path / "outside.json")}, "invalid", "stored"),
        ({"file": 7}, "invalid", "expected text"),
        ({"blocks": [SHORT_ROWS[0], too_hot]}, "out_of_range", "step 1"),
        ({"blocks": [*SHORT_ROWS, SHORT_ROWS[1]]}, "invalid", "2 rows follow"),
        ({"blocks": [row[:14] for row in SHORT_ROWS]}, "invalid", "takes 15"),
        ({"blocks": [SHORT_ROWS[0], [0.5] * 15]}, "invalid", "blocks[1][0]"),
        ({"blocks": [SHORT_ROWS[0], [65536] * 15]}, "out_of_range", "blocks[1][0]"),
        ("not a profile", "invalid", "neither JSON nor"),
    ]:
        error = lab.mqtt.command(LOAD, payload)["error"]
        assert error["code"] == code and cause in error["message"], (payload, error)
    assert lab.simulator.writes() == []
    assert lab.mqtt.latest("oven/transfer")["state"] == "idle"


def test_info_follows_the_stored_profiles(plant, tmp_path):
    (tmp_path / "soak.json").write_text(json.dumps(SHORT))
    lab = plant(config={"profile_dir": tmp_path})
    info = lab.mqtt.latest("oven/info")
    assert len(info["profiles"]) == 1 and info["profiles"][0].startswith("soak")
    assert {"profile/load", "profile/cancel", "profile/start"} <= set(info["commands"])
    (tmp_path / "soak.json").unlink()
    lab.mqtt.latest("oven/info", lambda info: info["profiles"] == [])


def lose_the_reply(lab, name, block):
    lab.simulators[name].send(f"1 fault drop function=16 register={HEADER + 15 * block}")
    return send_load(lab, name, ramps("NEW", 4), start=True)(LONG_WAIT)


def refuse_it(lab, name, block):
    lab.simulators[name].send(f"1 fault exception 4 function=16 register={HEADER + 15 * block}")
    return send_load(lab, name, ramps("NEW", 4), start=True)(LONG_WAIT)


def stall_at(lab, name, block):
    """Begins a load, and returns while the reply to that block is overdue."""
    lab.simulators[name].send(f"1 fault drop function=16 register={HEADER + 15 * block}")
    result = send_load(lab, name, ramps("NEW", 4), start=True)
    wait_until(lambda: lab.simulators[name].send("1 faults") == 0, f"block {block}")
    return result


def cut_the_power(lab, name, block):
    result = stall_at(lab, name, block)
    lab.simulators[name].send("1 off")
    outcome = result(LONG_WAIT)
    lab.simulators[name].send("1 on")
    lab.wait_online(name)
    return outcome


def cancel_it(lab, name, block):
    result = stall_at(lab, name, block)
    assert lab.mqtt.command(f"{name}/cmd/profile/cancel", {})["ok"]
    return result(LONG_WAIT)


def plant_with_old_profiles(plant, names):
    lab = plant(*({"name": name, "bus": name, "address": 1, "unit": None} for name in names),
                config=KEEPS_STATE, bus={"timeout_ms": 2000})
    for result in [send_load(lab, name, ramps("OLD", 1)) for name in names]:
        assert result(LONG_WAIT)["ok"]
    return lab


BLOCKS = (0, 2, 4)


@pytest.mark.parametrize("mishap, codes", [
    (lose_the_reply, None),
    (refuse_it, None),
    (cut_the_power, ["offline", "offline", "unknown_outcome"]),
    (cancel_it, ["cancelled"] * 3),
])
def test_a_mishap_at_the_first_a_middle_or_the_last_block_gets_one_true_result(
        plant, mishap, codes):
    names = [f"at{block}" for block in BLOCKS]
    lab = plant_with_old_profiles(plant, names)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda name, block: mishap(lab, name, block), names, BLOCKS))
    lab.gateway.stop()
    lab.mqtt.hear_out_stop()

    assert [result.get("error", {}).get("code") for result in results] == (codes or [None] * 3)
    for name, block, result in zip(names, BLOCKS, results):
        assert [each for each in lab.mqtt.values(f"{name}/result")
                if each["id"] == result["id"]] == [result]
        again = [] if codes else [0, 1, 2, 3, 4]
        assert blocks(lab.simulators[name]) == [0, 1, *range(block + 1), *again]
        assert lab.simulators[name].send("1 starts") == (0 if codes else 1)
        assert lab.mqtt.latest(f"{name}/transfer")["state"] == ("failed" if codes else "done")


@pytest.mark.parametrize("keeps_state", [True, False])
def test_after_a_kill_at_any_block_nothing_is_resumed_and_the_next_header_waits(
        plant, keeps_state):
    names = [f"at{block}" for block in BLOCKS]
    lab = plant_with_old_profiles(plant, names)
    for name, block in reversed(list(zip(names, BLOCKS))):
        stall_at(lab, name, block)
    lab.gateway.kill()
    since = lab.mqtt.mark()
    if not keeps_state:
        del lab.gateway.config["state_dir"]
    lab.mqtt.latest("status", "offline")
    lab.gateway.start()
    lab.mqtt.latest("status", "online")
    for name in names:
        lab.mqtt.latest(f"{name}/state", lambda state: state["mode"] == "ready")
    lab.wait_online(*names)

    # The simulator reports a header within 20 s of the last block.
    results = [send_load(lab, name, ramps("NEXT", 1)) for name in names]
    for name, block, result in zip(names, BLOCKS, results):
        assert result(LONG_WAIT)["ok"]
        assert len(lab.mqtt.values(f"{name}/result", since)) == 1
        assert blocks(lab.simulators[name]) == [0, 1, *range(block + 1), 0, 1]
        assert lab.simulators[name].send("1 starts") == 0
    if keeps_state:
        assert list((lab.folder / "state").glob("*.transfer")) == []


def test_a_scada_that_follows_the_manual_loads_and_starts_a_profile(plant):
    lab = plant({"name": "oven", "model": "ezt-570i"}, config=KEEPS_STATE, bus=PATIENT_BUS)
    scada = ModbusTcpClient("127.0.0.1", lab.modbus_port, timeout=TIMEOUT)
    assert scada.connect()

    def read(register):
        return scada.read_holding_registers(register, 1, slave=1).registers[0]

    assert (read(BUSY_FLAG), read(24)) == (0, 0)
    for number, row in enumerate(SHORT_ROWS):
        words = [word & 0xFFFF for word in row]
        assert not scada.write_registers(HEADER + 15 * number, words, slave=1).isError()
        assert read(BUSY_FLAG) == 1
        if number == 0:
            with modbus.Client(lab.modbus_port) as other:
                assert other.exception(modbus.write_many_pdu(215, SHORT_ROWS[1])) == modbus.BUSY
    wait_until(lambda: read(BUSY_FLAG) == 0, "the busy flag to clear")
    assert read(26) == SHORT_ROWS[0][4]
    assert not scada.write_register(37, 1, slave=1).isError()
    assert not scada.write_register(24, 4, slave=1).isError()
    scada.close()

    lab.mqtt.latest("oven/state", lambda state: state["profile"]["state"] == "ramp")
    assert lab.simulator.writes() == [(200, SHORT_ROWS[0]), (215, SHORT_ROWS[1]), (37, 1), (24, 4)]


def test_a_scada_is_held_to_the_limits_and_loses_its_transfer_when_it_hangs_up(plant):
    lab = plant({"name": "oven", "loops": [{"name": "temperature", "min": -40}, "humidity"]},
                "fridge", config=KEEPS_STATE, bus=PATIENT_BUS)
    with modbus.Client(lab.modbus_port) as scada:
        scada.ask(modbus.write_many_pdu(200, SHORT_ROWS[0]))
        assert scada.exception(modbus.write_many_pdu(215, SHORT_ROWS[1])) == modbus.ILLEGAL_VALUE
        refusal = lab.mqtt.latest("oven/result", lambda result: not result["ok"])
        assert "step 1" in refusal["error"]["message"]
        scada.ask(modbus.write_many_pdu(200, SHORT_ROWS[0]), unit=2)
    lab.mqtt.latest("fridge/transfer", lambda transfer: transfer["state"] == "failed", timeout=10)
    assert blocks(lab.simulator) == [0, 0]
