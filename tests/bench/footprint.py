"""Rows on memory and CPU time with 16 full lines."""

from concurrent.futures import ThreadPoolExecutor

from figures import Figure
from stage import measured, running

CHAMBERS = 31
FEW_BUSES = 4
BUSES = 16
DURATION = 30


def metered(model, buses):
    with running(model, CHAMBERS, buses) as lab:
        return measured(lab, DURATION)


def growth_figure(few, many):
    def cost(meter):
        chambers = CHAMBERS * len(meter.lines)
        return 1024 * meter.peak_mib / chambers, 1e6 * meter.cpu_share / chambers

    spelled = "{:.0f} KiB, {:.0f} µs a second".format
    return Figure("Memory and CPU time a chamber", spelled(*cost(many)),
                  f"at most 1.1 × those of {FEW_BUSES} lines: {spelled(*cost(few))}",
                  all(large <= 1.1 * small for small, large in zip(cost(few), cost(many))))


def figures(model):
    with ThreadPoolExecutor() as pool:
        few, many = pool.map(metered, [model, model], [FEW_BUSES, BUSES])
    rate = sum(len(line.exchanges) for line in many.lines) / DURATION
    return [
        Figure("Peak resident memory", f"{many.peak_mib:.1f} MiB", "under 40 MiB",
               many.peak_mib < 40),
        Figure("Share of a core", f"{many.cpu_share:.1%} at {rate:.0f} exchanges a second",
               "under 10%", many.cpu_share < 0.1),
        growth_figure(few, many),
    ]


def plant():
    """16 lines of 31 EZT-570i"""
    return figures("ezt-570i")


def fast_plant():
    """16 lines of 31 EZT-570S"""
    return figures("ezt-570s")
