"""Rows on how fresh the values are."""

import bisect
import statistics

from figures import Figure, milliseconds, percentile, seconds
from rig.process import wait_until
from stage import Subscriber, forecasts, measured, running
from wire import PAUSE_570I, SLOW_CLASSES, limit_570i


def periods(chambers):
    return {name: period * max(1, chambers / 8) for name, (_, period) in SLOW_CLASSES.items()}


def whole_cycle(chambers):
    """Long enough for every class to fall due, and to be seen late if it is."""
    return periods(chambers)["settings"] + 1


def live_figure(live, limit, factor):
    return Figure("Live refresh, mean (worst)",
                  f"{seconds(live.mean)} ({seconds(live.worst)}): {live.mean / limit:.2f} × limit",
                  f"at most {factor} × the wire limit of {seconds(limit)}",
                  live.mean <= factor * limit)


def class_figure(line, addresses):
    allowed = periods(len(addresses))
    worst = {name: line.refresh(addresses, registers).worst
             for name, (registers, _) in SLOW_CLASSES.items()}
    return Figure("Worst refresh of " + ", ".join(worst),
                  ", ".join(f"{each:.1f}" for each in worst.values()) + " s",
                  "at most " + ", ".join(f"{each:g}" for each in allowed.values()) + " s",
                  all(worst[name] <= allowed[name] for name in worst))


def forecast_figure(lab, live):
    forecast, = forecasts(lab.gateway.config_path)
    error = forecast / live.mean - 1
    return Figure("Live refresh that `--check` predicts", f"{seconds(forecast)}: {error:+.1%}",
                  "within 10% of the mean", abs(error) <= 0.1)


def idle_figure(line):
    idle = line.idle_times(PAUSE_570I)
    mean = statistics.mean(idle)
    return Figure("Line idle beyond the pause, mean (p99)",
                  f"{milliseconds(mean)} ({milliseconds(percentile(idle, 99))})",
                  "under 2 ms an exchange", mean < 0.002)


def delivery_figure(line, arrivals):
    """A state is dated from the last reply of its own controller."""
    delays = []
    for address in {each.address for each in line.exchanges}:
        replies = [each.reply_end for each in line.exchanges
                   if each.address == address and each.reply_end]
        delays += [time - replies[bisect.bisect(replies, time) - 1] for time, name, _ in arrivals
                   if name == f"c1-{address}" and replies[0] < time < replies[-1]]
    median = statistics.median(delays)
    return Figure("Reply on the wire to `state` at a subscriber, median (p99)",
                  f"{milliseconds(median)} ({milliseconds(percentile(delays, 99))})",
                  "under 5 ms", median < 0.005)


def eight():
    """Eight EZT-570i"""
    addresses = range(1, 9)
    with running("ezt-570i", 8) as lab, Subscriber(lab, "state") as states:
        meter = measured(lab, whole_cycle(8))
        live = meter.line.live_refresh(addresses)
        return [
            live_figure(live, limit_570i(8), 1.25),
            class_figure(meter.line, addresses),
            forecast_figure(lab, live),
            idle_figure(meter.line),
            delivery_figure(meter.line, states.arrivals),
            Figure("Peak resident memory", f"{meter.peak_mib:.1f} MiB", "under 10 MiB",
                   meter.peak_mib < 10),
            Figure("Share of a core", f"{meter.cpu_share:.2%}", "under 0.5%",
                   meter.cpu_share < 0.005),
        ]


def full_line():
    """31 EZT-570i"""
    addresses = range(1, 32)
    with running("ezt-570i", 31) as lab:
        line = measured(lab, whole_cycle(31)).line
        live = line.live_refresh(addresses)
        return [live_figure(live, limit_570i(31), 1.25), class_figure(line, addresses),
                forecast_figure(lab, live)]


def two_off():
    """Eight EZT-570i, two of them off"""
    addresses = [1, 2, 4, 5, 7, 8]
    with running("ezt-570i", 8) as lab, Subscriber(lab, "availability") as heard:
        lab.simulator.send("3 off")
        lab.simulator.send("6 off")
        wait_until(lambda: heard.count(b"offline") == 2, "both to be offline", 60)
        line = measured(lab, whole_cycle(6)).line
        return [live_figure(line.live_refresh(addresses), limit_570i(6), 1.35),
                class_figure(line, addresses)]


def fast():
    """Three EZT-570S, `poll_ms` 500"""
    with running("ezt-570s", 3, poll_ms=500) as lab:
        live = measured(lab, 60).line.live_refresh(range(1, 4))
        return [Figure("Live refresh, mean (worst)",
                       f"{seconds(live.mean)} ({seconds(live.worst)})",
                       "at most 0.8 s", live.mean <= 0.8),
                forecast_figure(lab, live)]
