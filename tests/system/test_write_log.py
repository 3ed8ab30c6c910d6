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
