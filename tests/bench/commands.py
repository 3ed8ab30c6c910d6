"""Rows on how soon a command is carried out, on a line of eight EZT-570i."""

import random
import statistics
import time

from figures import Figure, milliseconds, seconds
from rig.profiles import ramps, send_load
from stage import Meter, running
from wire import PAUSE_570I, block_time, read_time

SETPOINTS = 40
ALLOWANCE = 0.010

STEPS = 99
BLOCK_WORDS = 15
BLOCK_PAUSE = 1
INSTALLATION = 2 + 0.1 * STEPS  # how long the simulated controller is busy after the last block


def earliest_write(exchanges, sent):
    """After the exchange under way, a busy check, and their pauses.

    A poll that begins while the command may still be on its way counts as under way.
    """
    under_way = [each for each in exchanges if each.time <= sent + ALLOWANCE][-1]
    free = max(sent, under_way.reply_end + PAUSE_570I)
    is_the_check = under_way.time > sent and under_way.count == 1
    return free if is_the_check else free + read_time(1) + PAUSE_570I


def time_setpoints(heating):
    chance = random.Random(1)
    sent = []
    with running("ezt-570i", 8, heating=heating) as lab:
        lab.mqtt.connect()
        for number in range(SETPOINTS):
            time.sleep(chance.uniform(1, 3))
            sent.append(time.monotonic())
            result = lab.mqtt.command(f"c1-{chance.randint(1, 8)}/set",
                                      {"loops": {"temperature": {"setpoint": 30 + number}}})
            assert result["ok"], result
        exchanges = lab.simulator.exchanges()
    written = [each.time for each in exchanges if each.function == 6]
    assert len(written) == SETPOINTS
    delays = [write - send for send, write in zip(sent, written)]
    excess = max(write - earliest_write(exchanges, send) for send, write in zip(sent, written))
    return [
        Figure("MQTT to the write on the wire, median (worst)",
               f"{milliseconds(statistics.median(delays))} ({milliseconds(max(delays))})"),
        Figure("Worst delay beyond the exchange under way, the busy check and their pauses",
               milliseconds(excess), "at most 10 ms", excess <= ALLOWANCE),
    ]


def setpoint():
    """Eight EZT-570i, 40 set points"""
    return time_setpoints(heating=True)


def at_rest():
    """The same, with no value changing"""
    # There is then little to publish, and an idle MQTT client is the slowest to wake.
    return time_setpoints(heating=False)


def profile():
    """Eight EZT-570i, one loading 99 steps"""
    minimum = (STEPS + 1) * block_time(BLOCK_WORDS) + STEPS * BLOCK_PAUSE + INSTALLATION
    with running("ezt-570i", 8) as lab:
        lab.mqtt.connect()
        meter = Meter(lab)
        began = time.monotonic()
        result = send_load(lab, "c1-1", ramps("LONG", STEPS))(timeout=3 * minimum)
        took = time.monotonic() - began
        assert result["ok"], result
        others = meter.stop().line.live_refresh(range(2, 9))
    return [
        Figure("Command to result", f"{seconds(took)}: {took / minimum:.2f} × minimum",
               f"at most 1.1 × the manual's minimum of {seconds(minimum)}", took <= 1.1 * minimum),
        Figure("Live refresh of the other seven meanwhile, mean (worst)",
               f"{seconds(others.mean)} ({seconds(others.worst)})"),
    ]
