"""The lint's check of includes, on small trees that each break one rule."""

import subprocess
import sys

import pytest

from rig.process import ROOT

# Each file, and what it includes.
SOUND_TREE = {
    "drivers/model.h": [],
    "drivers/f4/registers.h": ["drivers/model.h"],
    "drivers/simulator/wire.h": [],
    "gateway/base/log.h": [],
    "gateway/bus/schedule/scheduler.h": ["gateway/base/log.h"],
    "gateway/chamber/chamber.h": ["drivers/model.h"],
    "gateway/chamber/chamber.c": ["gateway/chamber/chamber.h", "gateway/chamber/write/guard.h"],
    "gateway/chamber/write/guard.h": ["gateway/bus/schedule/scheduler.h"],
    "gateway/config/config.h": ["gateway/config/http_config.h"],
    "gateway/config/http_config.h": [],
    "gateway/plant/plant.h": ["gateway/chamber/chamber.h"],
    "gateway/frontends/http/server.h": ["gateway/plant/plant.h", "gateway/config/http_config.h"],
    "gateway/frontends/mqtt/mqtt.h": ["gateway/plant/plant.h"],
    "gateway/daemon/main.c": ["gateway/frontends/http/server.h", "gateway/config/config.h"],
}


def check(folder, files, form='#include "{}"\n'):
    """Gives the lines that it prints."""
    for name, headers in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("#include <stdio.h>\n" + "".join(map(form.format, headers)))
    run = subprocess.run([sys.executable, ROOT / "tests/lint/check_includes.py", folder],
                         capture_output=True, text=True, check=False)
    assert run.returncode == (1 if run.stderr else 0)
    return run.stderr.splitlines()


def test_a_sound_tree_passes_and_an_empty_one_does_not(tmp_path):
    assert "has no C sources" in check(tmp_path, {})[0]
    assert check(tmp_path, SOUND_TREE) == []


@pytest.mark.parametrize("form", ['#include "{}"\n', "#  include <{}>\n"])
@pytest.mark.parametrize("folder, header", [
    ("gateway/chamber", "gateway/plant/plant.h"),
    ("gateway/bus/transport", "gateway/bus/schedule/scheduler.h"),
    ("gateway/config", "gateway/frontends/http/server.h"),
    ("gateway/frontends/http", "gateway/frontends/mqtt/mqtt.h"),
    ("gateway/frontends/http", "gateway/bus/schedule/scheduler.h"),
    ("gateway/frontends/http", "gateway/chamber/write/guard.h"),
    ("gateway/frontends/http", "gateway/config/config.h"),
    ("drivers", "gateway/base/log.h"),
    ("drivers/ezt570", "drivers/f4/registers.h"),
    ("drivers/simulator", "drivers/model.h"),
    ("drivers", "drivers/simulator/wire.h"),
    ("gateway/chamber", "drivers/simulator/wire.h"),
])
def test_an_include_against_the_layers_is_named(tmp_path, folder, header, form):
    [line] = check(tmp_path, {**SOUND_TREE, f"{folder}/new.c": [header]}, form)
    assert line.startswith(f"{folder}/new.c:2: {folder}/ may not include {header}; it may include")


def test_a_relative_path_is_no_way_around_the_layers(tmp_path):
    [line] = check(tmp_path, {**SOUND_TREE, "gateway/base/new.c": ["../plant/plant.h"]})
    assert line.startswith("gateway/base/new.c:2: ../plant/plant.h is not a file of")


@pytest.mark.parametrize("name", ["gateway/loose.c", "gateway/frontends/loose.h",
                                  "gateway/new/folder.c"])
def test_a_file_outside_the_layers_is_named(tmp_path, name):
    [line] = check(tmp_path, {**SOUND_TREE, name: []})
    assert line.startswith(f"{name}: is in no folder that has a layer")


def test_each_circle_is_shown_though_its_headers_alone_make_none(tmp_path):
    lines = check(tmp_path, {
        **SOUND_TREE, "gateway/chamber/write/guard.c": ["gateway/chamber/chamber.h"],
        **{f"gateway/base/{name}.h": [] for name in "abc"},
        **{f"gateway/base/{name}.c": [f"gateway/base/{other}.h"]
           for name, other in ("ab", "bc", "ca")}})
    assert sorted(lines) == [
        "  gateway/base/a.c:2: includes gateway/base/b.h",
        "  gateway/base/b.c:2: includes gateway/base/c.h",
        "  gateway/base/c.c:2: includes gateway/base/a.h",
        "  gateway/chamber/chamber.c:3: includes gateway/chamber/write/guard.h",
        "  gateway/chamber/write/guard.c:2: includes gateway/chamber/chamber.h",
        *["modules include each other in a circle:"] * 2]
