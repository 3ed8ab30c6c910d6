"""The row on Modbus-TCP, beside a plain libmodbus server and a gateway that has no client."""

import contextlib
import json
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor

from figures import Figure, milliseconds
from rig.process import Process, program
from stage import Meter, cpu_time, free_port, running, scratch

CLIENTS = 64
CHAMBERS = 8
FIRST_REGISTER = 21  # events, profile, alarms and both loops
PACED_SECONDS = 15
FLAT_OUT_SECONDS = 3
ROUNDS = 3


def load(port, duration, interval_ms):
    arguments = [port, CLIENTS, CHAMBERS, FIRST_REGISTER, duration, interval_ms]
    return json.loads(subprocess.run([program("modbus_load"), *map(str, arguments)], check=True,
                                     stdout=subprocess.PIPE).stdout)


def flat_out(port, pid):
    """Replies a second, and the server's CPU time for each."""
    before = cpu_time(pid)
    replies = load(port, FLAT_OUT_SECONDS, 0)["replies"]
    return replies / FLAT_OUT_SECONDS, (cpu_time(pid) - before) / replies


def latency_figure(ours, plain):
    return Figure("Read of 60 registers at 10 a second each, p99 (median)",
                  f"{milliseconds(ours['p99'])} ({milliseconds(ours['median'])})",
                  f"under 2 ms; libmodbus: {milliseconds(plain['p99'])} "
                  f"({milliseconds(plain['median'])})", ours["p99"] < 0.002)


def throughput_figure(rounds):
    def medians(runs):
        return [statistics.median(column) for column in zip(*runs)]

    def spelled(rate, cost):
        return f"{rate:,.0f} ({1e6 * cost:.1f} µs)"

    ours, plain = map(medians, zip(*rounds))
    return Figure("Reads a second, flat out (CPU time a read)", spelled(*ours),
                  f"at least libmodbus: {spelled(*plain)}", ours[0] >= plain[0])


def traffic_figure(served, alone):
    def traffic(line):
        return len(line.exchanges), sum(each.count for each in line.exchanges)

    # The two lines are not in step, so the window cuts them at different places.
    same = all(abs(ours / theirs - 1) <= 0.03
               for ours, theirs in zip(traffic(served), traffic(alone)))
    return Figure("Exchanges (registers) on the wire meanwhile", "{} ({})".format(*traffic(served)),
                  "within 3% of a twin with no client: {} ({})".format(*traffic(alone)), same)


def modbus():
    """Eight EZT-570i, 64 Modbus-TCP clients"""
    with contextlib.ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            lab, twin = pool.map(stack.enter_context, [running("ezt-570i", CHAMBERS) for _ in "12"])
        port = free_port()
        plain = stack.enter_context(
            Process([program("plain_server"), port], stack.enter_context(scratch())))
        plain.wait_until(plain.stderr, "it listened")
        servers = [(lab.modbus_port, lab.gateway.process.pid), (port, plain.pid)]

        meters = [Meter(lab), Meter(twin)]
        paced = [load(port, PACED_SECONDS, 100) for port, _ in servers]
        rounds = [[flat_out(*server) for server in servers] for _ in range(ROUNDS)]
        return [latency_figure(*paced), throughput_figure(rounds),
                traffic_figure(*(meter.stop().line for meter in meters))]
