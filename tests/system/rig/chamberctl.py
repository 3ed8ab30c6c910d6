"""Running chamberctl."""

import os
import subprocess

from .process import SANITIZER_MARKS, Process, program

TIMEOUT = 120  # It may itself wait out a silence, or a slow line.


def environment(**variables):
    """Without the configuration of whoever runs the tests."""
    own = {key: value for key, value in os.environ.items() if key != "CHAMBERD_CONFIG"}
    return {**own, **{key: str(value) for key, value in variables.items()}}


def chamberctl(*arguments, **options):
    """Runs it to its end. The options are those of subprocess.run."""
    options = {"stdout": subprocess.PIPE, "env": environment(), **options}
    run = subprocess.run([program("chamberctl"), *map(str, arguments)], stderr=subprocess.PIPE,
                         text=True, timeout=TIMEOUT, **options)
    assert not any(mark in run.stderr for mark in SANITIZER_MARKS), run.stderr
    return run


def ctl(lab, words, *more):
    """ctl(lab, "set oven light on") runs it with that plant's configuration."""
    return chamberctl(*words.split(), *more, "--config", lab.gateway.config_path)


def ctl_process(lab, words, *more, name="chamberctl"):
    """The same, left running."""
    return Process([program("chamberctl"), *words.split(), *more, "--config",
                    lab.gateway.config_path], lab.folder, name)


def output(run):
    assert run.returncode == 0, run.stderr
    return run.stdout


def assert_fails(run, status, message):
    assert (run.returncode, run.stdout) == (status, ""), run.stderr
    assert message in run.stderr
