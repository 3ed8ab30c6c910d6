"""What the log says when a loop's configuration does not go with the controller's values."""

import re

import pytest

from rig.chamberctl import ctl, output
from rig.samples import sample

LIMIT_HIGH, LIMIT_LOW = 64, 65


def warnings(lab):
    return re.findall(r"warning: oven: loop (.*)", lab.gateway.log())


def started(plant, registers=(), **keys):
    """Runs the gateway until the chamber is online, and stops it, so that its log is complete."""
    lab = plant({"name": "oven", **keys}, until="configured")
    for register, value in dict(registers).items():
        lab.simulator.set(1, register, value)
    lab.gateway.start()
    lab.wait_online("oven")
    lab.gateway.stop()
    return lab


def temperature(**bounds):
    return {"loops": [{"name": "temperature", **bounds}]}


@pytest.mark.parametrize("keys, registers, expected", [
    (temperature(max=20), {}, ["has a set point of 25, above the configured max of 20"]),
    (temperature(min=30), {}, ["has a set point of 25, below the configured min of 30"]),
    (temperature(min=200), {}, ["all outside the configured min and max", "below the configured"]),
    ({}, {LIMIT_HIGH: 3740, LIMIT_LOW: -940}, ["has limits of -94 to 374, which look like °F"]),
    ({}, {LIMIT_HIGH: 2570, LIMIT_LOW: -940}, ["which look like °F, but temperature_unit is C"]),
    ({"temperature_unit": "F"}, {}, ["has limits of -70 to 190, which look like °C"]),
    ({"model": "ezt-430i-f4", **temperature(max=100)}, {901: 0},
     ["is in °F, but its min and max are configured in C"]),

    (temperature(min=-40, max=25), {}, []),
    ({}, {LIMIT_HIGH: 32760, LIMIT_LOW: -32760}, []),
    ({}, {LIMIT_HIGH: 3150, LIMIT_LOW: -1840}, []),
    ({"temperature_unit": "F"}, {LIMIT_HIGH: 1850, LIMIT_LOW: -650}, []),
    ({"loops": [{"name": "pressure", "unit": "kPa"}]}, {LIMIT_HIGH: 4000}, []),
    ({"loops": ["temperature", {"name": "humidity", "min": 10}]}, {72: 0}, []),
    ({"model": "ezt-430i-f4"}, {901: 0}, []),
])
def test_a_chamber_is_checked_when_it_comes_online(plant, keys, registers, expected):
    said = warnings(started(plant, registers, **keys))
    assert len(said) == len(expected) and all(map(str.__contains__, said, expected)), said


def test_a_real_chamber_gets_no_warning(plant):
    loops = [{"name": "temperature", "min": -20, "max": 60}, {"name": "humidity", "min": 10},
             "product"]
    lab = started(plant, model="ezt-570i", loops=loops,
                  sim={"registers": sample("ezt-570i-registers.json")})
    assert warnings(lab) == []


def test_changed_settings_are_checked_and_nothing_is_said_twice(plant):
    lab = plant({"name": "oven", "allow_limit_changes": True, **temperature(max=20)})
    output(ctl(lab, "set oven loops/temperature/limit_high 374"))
    lab.gateway.wait_for_log("look like °F")
    output(ctl(lab, "set oven loops/temperature/limit_low -94"))
    lab.gateway.stop()
    assert len(warnings(lab)) == 2
