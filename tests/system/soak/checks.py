"""The promises that a chaos run tests. Each check yields a line for each breach in the Evidence."""

import bisect
import collections
import math
import statistics

# A command must begin within 10 s, and then has three tries of a second and 3 s to be confirmed.
WRITE_WITHIN_S = 30
# Of a value shown as live: a line of four can spend this on time-outs before one is found offline.
MAX_AGE_S = 30
CLOCK_SLACK_S = 0.1
MAX_GROWTH_KIB = 512
MAX_GROWTH_SHARE = 0.2  # if that is more, as it is under ASan, whose heap takes minutes to settle
MAX_EXTRA_DESCRIPTORS = 4  # a connection and a port that are being replaced
NEVER_WRITTEN = {"invalid", "out_of_range", "expired", "busy"}


def grouped(items, key):
    groups = collections.defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def answers(evidence):
    """The results of commands from MQTT by id, each once however often QoS 1 has repeated it."""
    distinct = {repr(each): each for each in evidence.results if each.payload["source"] == "mqtt"}
    return grouped(distinct.values(), lambda result: result.payload["id"])


def no_rule_of_the_bus_is_broken(evidence):
    yield from map(str, evidence.violations)


def no_write_that_nobody_asked_for(evidence):
    results = answers(evidence)
    requests = grouped(evidence.requests, lambda request: request.word[:3])

    def explains(request, write):
        in_time = 0 <= write.time - request.word.time <= WRITE_WITHIN_S
        return in_time and all(
            write.time <= result.time + CLOCK_SLACK_S
            and result.payload.get("error", {}).get("code") not in NEVER_WRITTEN
            for result in results[request.id])

    for write in evidence.written:
        if not any(explains(request, write) for request in requests[write[:3]]):
            yield f"{write} was not asked for, or had been answered or refused"


def no_success_without_its_write(evidence):
    results = answers(evidence)
    writes = grouped(evidence.written, lambda write: write[:3])
    for word, command in evidence.requests:
        for result in results[command]:
            if result.payload["ok"] and not any(
                    word.time <= write.time <= result.time + CLOCK_SLACK_S
                    for write in writes[word[:3]]):
                yield f"command {command} is reported as done, but {word} was never sent"


def ages(evidence):
    """Each shown word, and how long before the controller had last held it; inf if never."""
    spans = collections.defaultdict(list)
    for words in grouped(sorted(evidence.held, key=lambda word: word.time),
                         lambda word: word[:2]).values():
        for word, end in zip(words, [each.time for each in words[1:]] + [math.inf]):
            spans[word[:3]].append((word.time, end))
    for word in evidence.shown:
        # A state's time is that of its oldest reading, so its other values may be newer.
        begun = bisect.bisect(spans[word[:3]], (word.time + MAX_AGE_S,))
        yield word, max(0, word.time - spans[word[:3]][begun - 1][1]) if begun else math.inf


def no_value_that_the_controller_did_not_hold(evidence):
    for word, age in ages(evidence):
        if age > MAX_AGE_S:
            yield f"{word} was " + ("never held" if age == math.inf else f"{age:.0f} s old")


def every_command_is_answered_once(evidence):
    results = answers(evidence)
    for command in evidence.arrived | set(results):
        if len(results[command]) != 1:
            yield f"command {command} has {len(results[command])} results"
    sent = sum(request.id is None for request in evidence.requests)
    told = len({repr(each) for each in evidence.results if each.payload["source"] != "mqtt"})
    if told != sent:
        yield f"{sent} writes over Modbus-TCP have {told} results"


def no_gap_in_seq(evidence):
    for chamber, states in grouped(evidence.states, lambda state: state.chamber).items():
        seqs = {state.payload["seq"] for state in states}
        if missing := set(range(1, max(seqs))) - seqs:
            yield f"{chamber} lacks seq {sorted(missing)}"


def no_old_state_after_a_newer(evidence):
    for (chamber, topic), states in grouped(evidence.states, lambda state: state[:2]).items():
        seqs = [state.payload["seq"] for state in states]
        if topic == "history":  # what was in flight when a connection broke comes again
            seqs = list(dict.fromkeys(seqs))
        if seqs != sorted(seqs):
            yield f"{chamber}/{topic} is out of order"


def memory_growth_kib(evidence):
    """From the second quarter of the run to the last. The first is for warming up."""
    memory = [sample.memory_kib for sample in evidence.samples]
    quarter = len(memory) // 4
    return statistics.median(memory[-quarter:]) - statistics.median(memory[quarter:2 * quarter])


def memory_is_flat(evidence):
    allowed = max(MAX_GROWTH_KIB, MAX_GROWTH_SHARE * evidence.samples[0].memory_kib)
    if memory_growth_kib(evidence) > allowed:
        yield f"memory grew by {memory_growth_kib(evidence):.0f} KiB"


def descriptors_are_flat(evidence):
    before, after = (sample.descriptors for sample in evidence.calm)
    most = max(sample.descriptors for sample in evidence.samples)
    if after > before or most > before + MAX_EXTRA_DESCRIPTORS:
        yield f"{before} descriptors before, up to {most} in the storm, and {after} after"


def the_run_was_a_storm(evidence):
    counts = evidence.counts
    for event in ("broker killed", "port unplugged", "chamber switched off", "states on history",
                  "commands done", "SCADA reads", "SCADA writes", "reloads"):
        if counts[event] == 0:
            yield f"the run had no {event}"
    if counts["replies corrupt or late"] < 0.03 * counts["replies"]:
        yield "too few replies were disturbed"


CHECKS = (
    no_rule_of_the_bus_is_broken,
    no_write_that_nobody_asked_for,
    no_success_without_its_write,
    no_value_that_the_controller_did_not_hold,
    every_command_is_answered_once,
    no_gap_in_seq,
    no_old_state_after_a_newer,
    memory_is_flat,
    descriptors_are_flat,
    the_run_was_a_storm,
)


def breaches(evidence):
    """By the name of each check that fails."""
    found = {check.__name__: list(check(evidence)) for check in CHECKS}
    return {name: lines for name, lines in found.items() if lines}
