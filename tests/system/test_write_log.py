"""Every write is logged with who gave it, the old value, the new value and its outcome."""

import pytest

from rig import modbus
from rig.profiles import KEEPS_STATE, ramps, send_load

SETPOINT = "loops/temperature/setpoint"


def test_writes_from_both_front_ends_are_logged(plant):
    lab = plant(config=KEEPS_STATE)
    lab.mqtt.command(f"oven/set/{SETPOINT}", "85")
    with modbus.Client(lab.modbus_port) as scada:
        scada.write(22, 1)
    assert send_load(lab, "oven", ramps("CYCLE", 1), start=True)()["ok"]

    for line in [f"oven: mqtt wrote {SETPOINT} = 85.0 (was 25.0): done",
                 "oven: modbus-tcp 127.0.0.1 wrote events/chamber = true (was false): done",
                 'oven: mqtt wrote profile/name = "CYCLE" (was ""): done',
                 "oven: mqtt wrote profile/run = 4: done"]:
        lab.gateway.wait_for_log(line)


@pytest.mark.parametrize("fault, outcome", [
    ("ignore", "acknowledged without effect"),
    ("exception 4", "refused by the controller"),
    ("lose", "no reply, outcome unknown"),
])
def test_a_write_that_fails_is_logged_with_its_values_too(plant, fault, outcome):
    lab = plant()
    lab.simulator.send(f"1 fault {fault} function=6 count=all")

    result = lab.mqtt.command(f"oven/set/{SETPOINT}", "85")

    assert not result["ok"] and "values" not in result
    lab.gateway.wait_for_log(f"oven: mqtt wrote {SETPOINT} = 85.0 (was 25.0): {outcome}")


def test_a_flood_of_refused_commands_cannot_bury_the_writes(plant):
    lab = plant(log_level="info")
    with modbus.Client(lab.modbus_port) as scada:
        for word in range(30000, 30500):
            assert scada.exception(modbus.write_pdu(60, word)) == modbus.ILLEGAL_VALUE
    lab.simulator.send("1 fault exception 4 function=6")

    for _ in range(2):
        lab.mqtt.command(f"oven/set/{SETPOINT}", "85")

    log = lab.gateway.log()
    assert len(lab.mqtt.values("oven/result")) == 502
    assert log.count("failed: out_of_range") == 30 and log.count("are only counted") == 1
    assert log.count(f"mqtt wrote {SETPOINT} = 85.0") == 2 and "mqtt failed: refused" in log
