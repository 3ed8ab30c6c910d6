"""The chaos run: one minute of it here, and as many as you like with `./run soak MINUTES`."""

import dataclasses
import os

from rig.relay import relayed_plants
from soak import checks
from soak.evidence import Sample
from soak.run import run, summary


def forgeries(evidence):
    """The name of a check, and a change to sound evidence that it must notice."""
    done = next(result for result in evidence.results
                if result.payload["ok"] and result.payload["source"] == "mqtt")
    asked = next(word for word, command in evidence.requests if command == done.payload["id"])
    others = [result for result in evidence.results if result != done]
    refused = done._replace(payload={**done.payload, "ok": False, "error": {"code": "expired"}})
    outdated = next(word for word in evidence.held if word.time > 0)
    state = evidence.states[0]

    yield "no_rule_of_the_bus_is_broken", {"violations": [{"rule": "too_soon"}]}
    for stray in asked._replace(value=-1), asked._replace(time=done.time + 1):
        yield "no_write_that_nobody_asked_for", {"written": [*evidence.written, stray]}
    yield "no_write_that_nobody_asked_for", {
        "results": [*others, refused],
        "requests": [each for each in evidence.requests if each.word[:3] != asked[:3]
                     or each.word == asked]}
    yield "no_success_without_its_write", {
        "written": [word for word in evidence.written if word[:3] != asked[:3]]}
    for wrong in (outdated._replace(chamber=evidence.held[-1].chamber),
                  outdated._replace(time=outdated.time + 2 * checks.MAX_AGE_S)):
        yield "no_value_that_the_controller_did_not_hold", {"shown": [wrong]}
    for results in others, [*evidence.results, refused]:
        yield "every_command_is_answered_once", {"results": results}
    yield "no_gap_in_seq", {"states": [s for s in evidence.states if s.payload["seq"] != 2]}
    yield "no_old_state_after_a_newer", {"states": [*evidence.states, state]}
    yield "memory_is_flat", {"samples": [Sample(3000 + 25 * i, 20) for i in range(120)]}
    before = evidence.calm[0]
    yield "descriptors_are_flat", {
        "calm": [before, before._replace(descriptors=before.descriptors + 1)]}
    yield "the_run_was_a_storm", {"counts": evidence.counts - evidence.counts}


def test_a_storm_of_faults_breaks_no_promise_and_each_check_can_fail(plant, monkeypatch):
    # Or ASan would hold on to all that is freed, which looks like a leak.
    monkeypatch.setenv("ASAN_OPTIONS", "quarantine_size_mb=0:thread_local_quarantine_size_kb=0")
    minutes = float(os.environ.get("SOAK_MINUTES", 1))
    seed = os.environ.get("SOAK_SEED", "1")
    print(f"\nA storm of {minutes:g} min, with SOAK_SEED={seed}", flush=True)

    with relayed_plants(plant) as start:
        evidence = run(start, minutes, seed)

    print(summary(evidence))
    assert {name: lines[:5] for name, lines in checks.breaches(evidence).items()} == {}
    by_name = {check.__name__: check for check in checks.CHECKS}
    tried = set()
    for name, change in forgeries(evidence):
        assert any(by_name[name](dataclasses.replace(evidence, **change))), f"{name} is blind"
        tried.add(name)
    assert tried == set(by_name)
