"""chamberctl's command line, and profile check."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rig.chamberctl import assert_fails, chamberctl
from rig.manual import examples
from rig.process import ROOT
from rig.samples import sample

EXAMPLES = ROOT / "config/profiles"
SVG = "{http://www.w3.org/2000/svg}"
CONFIG = {"name": "lab", "buses": [{"name": "line1", "port": "/dev/ttyUSB0", "chambers": [
    {"name": "oven", "address": 1, "model": "ezt-570i", "customer_events": ["dut"],
     "loops": [{"name": "temperature", "min": -40, "max": 125}, {"name": "humidity", "min": 10}]},
    {"name": "freezer", "address": 2, "model": "ezt-570s", "temperature_unit": "F"},
]}]}
SAVED = ("0,1,256,0,17732,20301,8224,8224,8224,1,0,0,0,0,0,0,0\r\n"
         "0,7680,1,1,0,0,0,0,1,0,-20.5,0,0,0,0,0,0\r\n")


def profile(*later_steps, **keys):
    first = {"time": "0:10:00", "setpoints": {"temperature": 25, "humidity": 0},
             "events": ["chamber"]}
    return {"name": "TEST", "steps": [first, *later_steps], **keys}


@pytest.fixture
def check(tmp_path):
    """Runs `profile check` on a path, a text or a JSON value, beside a config.json."""
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))

    def run(content, *options):
        if not isinstance(content, Path):
            text = content if isinstance(content, str) else json.dumps(content)
            content = tmp_path / "input"
            content.write_bytes(text.encode())
        return chamberctl("profile", "check", content, *options, cwd=tmp_path)

    return run


@pytest.fixture
def plot(check, tmp_path):
    """Returns the texts of a profile's plot, and the line segments of each of its loops."""
    def run(content):
        result = check(content, "--svg", "plot.svg")
        assert result.returncode == 0, result.stderr
        assert (tmp_path / "plot.svg").stat().st_size < 300_000
        root = ElementTree.parse(tmp_path / "plot.svg").getroot()
        loops = [[tuple(map(float, re.split("[ L]", path.get("d")[1:]))) for path in group]
                 for group in root.iter(SVG + "g") if group.get("class") == "setpoints"]
        return [text.text for text in root.iter(SVG + "text")], loops

    return run


def printed(run):
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_help_and_version():
    assert "profile check" in chamberctl("--help").stdout
    assert "--svg" in chamberctl("profile", "check", "--help").stdout
    assert re.fullmatch(r"chamberctl \d+\.\d+\.\d+\n", chamberctl("--version").stdout)


@pytest.mark.parametrize("arguments, message", [
    ("", "a command is required"),
    ("profile burn", "unknown command: profile burn"),
    ("profile check", "give one FILE"),
    ("profile check a b", "give one FILE"),
    ("profile check a --plot b", "--plot"),
    ("profile check a --model ezt-9", "--model is one of ezt-570i, ezt-570s"),
    ("profile check a --chamber oven", "--chamber needs --config"),
    ("profile check a --model ezt-570i --config b", "give --model or --config"),
    ("profile check a --config missing.json", "missing.json: cannot be opened"),
    ("status", "name the broker with --config FILE, --url URL or $CHAMBERD_CONFIG"),
    ("--json", "a command is required"),
    ("status --url", "--url needs a value"),
    ("status --json=yes", "--json takes no value"),
    ("status --config a --config b", "--config is given twice"),
    ("status --config a --url b", "give --config or --url, not both"),
    ("status --config a --prefix b", "--prefix needs --url"),
    ("status --url localhost", "must be mqtt://host[:port]"),
    ("status --url mqtt://me:secret@localhost", "must not hold credentials"),
    ("watch --count 0", "--count is a whole number from 1"),
    ("set oven light", "a VALUE after each PATH"),
    ("set oven light on light off", "light is given twice"),
    ("set oven light on --timeout 1.5", "--timeout is a whole number from 1"),
    ("profile stop", "give CHAMBER"),
    ("profile stop oven now", "give CHAMBER"),
    ("profile hold oven --all-off", "unknown option: --all-off"),
    ("profile start oven --step 0", "--step is a whole number from 1"),
    ("profile add_time oven -5", "MINUTES is a whole number, not -5"),
    ("profile load oven", "one of FILE, --stored and --blocks"),
    ("profile load oven a --stored b", "one of FILE, --stored and --blocks"),
    ("profile load oven a --step 2", "--step needs --start"),
    ("autotune start oven", "give CHAMBER LOOP"),
])
def test_wrong_usage_exits_with_2(arguments, message, tmp_path):
    assert_fails(chamberctl(*arguments.split(), cwd=tmp_path), 2, message)


@pytest.mark.parametrize("name, summary", [
    ("thermal-cycle", "CYCLE: 8 steps, 53 with jumps, at least 27 h 10 min 10 s"),
    ("damp-heat", "DAMP HEAT: 9 steps, at least 57 h 10 min 10 s (2.4 days)"),
    ("cold-soak", "COLD SOAK: 7 steps, at least 19 h 40 min 10 s"),
])
def test_each_example_passes_and_is_printed_as_written(check, name, summary):
    path = EXAMPLES / f"{name}.json"
    run = check(path)
    assert printed(run) == json.loads(path.read_text())
    assert summary in run.stderr
    assert "warning" not in run.stderr


def test_the_examples_fit_the_demos_chambers(check):
    for name, chamber in [("thermal-cycle", "freezer"), ("cold-soak", "freezer"),
                          ("damp-heat", "oven")]:
        printed(check(EXAMPLES / f"{name}.json", "--config", ROOT / "config/demo/chamberd.json",
                      "--chamber", chamber))


def test_the_example_in_the_manual_passes(check):
    example = examples("docs/profiles.md", "json")[0]
    assert printed(check(example)) == json.loads(example)


def test_a_file_from_a_real_controller(check):
    run = check(sample("GALAXY.txt"))
    galaxy = printed(run)
    assert "GALAXY: 10 steps, at least 12 h 40 min;" in run.stderr
    assert len(galaxy["steps"]) == 10
    assert galaxy["steps"][0]["setpoints"]["loop1"] == -5.0
    assert galaxy["steps"][1] == {"time": "1:30:00", "wait": {"loop": "loop1", "value": -5.0}}
    assert check(run.stdout).stdout == run.stdout


def test_a_controllers_file_goes_by_position_or_by_a_chambers_names(check):
    options = ["--config", "config.json", "--chamber", "oven"]
    by_position = printed(check(SAVED))
    assert by_position["steps"] == [{
        "time": "0:30:00", "events": ["event1"], "customer_events": ["event1"],
        "setpoints": {"loop1": -20.5, "loop2": 0, "loop3": 0, "loop4": 0, "loop5": 0}}]
    by_name = printed(check(SAVED, *options))
    assert by_name["steps"] == [{
        "time": "0:30:00", "events": ["chamber"], "customer_events": ["dut"],
        "setpoints": {"temperature": -20.5, "humidity": 0}}]
    assert printed(check(by_position, *options)) == by_name


def test_without_a_chamber_a_profile_keeps_its_own_names(check):
    own = {"name": "SHOCK", "autostart": {"weekday": "friday", "time": "18:30"}, "steps": [
        {"time": "0:00:01", "setpoints": {"hot": 150, "loop1": -65},
         "events": ["hot_chamber", "event2"], "customer_events": ["3", "fan"],
         "wait": {"monitor": "board", "value": 1.5}}]}
    assert printed(check(own)) == own


def test_the_order_of_keys_makes_no_difference(check):
    assert check(json.dumps(profile(), sort_keys=True)).stdout == check(profile()).stdout != ""


@pytest.mark.parametrize("content, message", [
    (profile({"time": 1, "setpoints": {"temprature": 5}}), 'the nearest is "temperature"'),
    (profile({"time": 1, "setpoints": {"loop3": 5}}), "step 2: setpoints: loop3 is not fitted"),
    (profile({"time": 1, "events": ["chambre"]}), 'the nearest is "chamber"'),
    (profile({"time": 1, "wait": {"monitor": "monitor9", "value": 1}}), 'no monitor "monitor9"'),
    (profile({"time": 1, "jump": {"to": 3, "count": 1}}), "input: step 2: jump.to: there is no"),
    (profile(autostart={"at": "2020-01-01T00:00"}), "is in the past"),
    ('{"name": "A",\n "steps": [25,5', "line 2, column"),
    ("[1, {}]", "must be an object"),
    (SAVED.replace("-20.5", "\x1b[31m"), 'line 2, column 11: "?[31m"'),
    (Path("missing.json"), "missing.json: cannot be opened"),
    (Path("."), "is a folder"),
])
def test_a_bad_profile_exits_with_1_and_writes_nothing(check, tmp_path, content, message):
    assert_fails(check(content, "--svg", "plot.svg"), 1, message)
    assert not (tmp_path / "plot.svg").exists()


def test_a_chambers_fitting_and_limits_are_applied(check):
    def on(chamber, content):
        return check(content, "--config", "config.json", "--chamber", chamber)

    hot = profile({"time": 1, "setpoints": {"temperature": 125.1}})
    printed(check(hot))
    assert_fails(on("oven", hot), 1, "step 2: setpoints.temperature: 125.1 is above the limit")
    assert_fails(on("oven", profile({"time": 1, "events": ["humidity"]})), 1, "0.0 is below")
    assert_fails(on("freezer", profile()), 1, 'no loop "humidity" is fitted')
    assert_fails(on("freezer", EXAMPLES / "cold-soak.json"), 1, "in C and the chamber in F")
    assert_fails(on("kiln", profile()), 2, "--chamber must name one of oven, freezer")
    assert_fails(check(profile(), "--config", "config.json"), 2, "--chamber must name one of")


def test_the_model_decides_the_longest_step(check):
    long = profile({"time": "1000:00:00"})
    assert_fails(check(long), 1, "longer than an EZT-570i allows")
    assert "TEST: 2 steps, 1000 h 10 min (41.7 days)\n" in check(long, "--model", "ezt-570s").stderr


def test_what_is_seldom_meant_passes_with_a_warning(check):
    idle = profile({"time": 1, "guaranteed_soak": ["temperature"]})
    idle["steps"][0]["events"] = []
    run = check(idle)
    assert run.returncode == 0
    assert "temperature has a guaranteed soak but a soak_band of 0" in run.stderr
    assert "no step has an event on" in run.stderr


def test_the_plot_follows_the_set_points_through_the_jumps(plot):
    texts, loops = plot(profile({"time": "0:30:00", "setpoints": {"temperature": 85},
                                 "jump": {"to": 1, "count": 1}},
                                name="<R&D>", temperature_unit="F"))
    assert {"<R&D>", "temperature, °F", "chamber"} <= set(texts)
    [[start, up, down, up_again]] = loops
    assert up[2] - up[0] == pytest.approx(3 * (start[2] - start[0]), abs=0.5)
    low, high = up[1], up[3]
    assert high < low
    assert (down[1], down[3], up_again[1], up_again[3]) == (high, low, low, high)


@pytest.mark.parametrize("depth, summary", [
    (1, "2000 with jumps"), (3, "2001001000 with jumps"), (98, "in practice it never ends"),
])
def test_a_plot_of_many_jumps_is_shortened_and_says_so(plot, depth, summary):
    jump = {"time": 1, "setpoints": {"humidity": 50}, "jump": {"to": 1, "count": 999}}
    texts, loops = plot(profile(*[jump] * depth))
    assert len(loops) == 2
    assert any(summary in text for text in texts)
    assert any(text.startswith("Shortened") for text in texts)


def test_a_profile_that_takes_no_time_can_be_plotted(plot):
    _, [[segment]] = plot({"name": "A", "steps": [
        {"time": 0, "events": [], "setpoints": {"humidity": 1}}]})
    assert all(0 < coordinate < 1000 for coordinate in segment)


def test_output_that_cannot_be_written_is_a_failure(check):
    assert_fails(check(profile(), "--svg", "missing/plot.svg"), 1, "missing/plot.svg: No such")
    assert_fails(check(profile(), "--svg", "/dev/full"), 1, "No space left")
    assert_fails(check(profile(), "--svg", "./input"), 2, "would overwrite")
    with open("/dev/full", "w") as full:
        run = chamberctl("profile", "check", EXAMPLES / "cold-soak.json", stdout=full)
    assert run.returncode == 1
    assert "standard output: cannot be written" in run.stderr
