"""The Debian package, unpacked into a folder, and `cmake --install`. Nothing here needs root."""

import fcntl
import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from rig.manual import examples
from rig.process import ROOT, program

PROGRAMS = ["chamberctl", "chamberd", "chambersim"]
BUILD_TIMEOUT = 1200


def run(*command, **variables):
    """All that it printed, once it has succeeded."""
    done = subprocess.run(command, env={**os.environ, **variables}, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=BUILD_TIMEOUT)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def package(tmp_path_factory, worker_id):
    """The package's files, with its scripts in DEBIAN. The first worker builds it for all."""
    own = tmp_path_factory.getbasetemp()
    shared = own if worker_id == "master" else own.parent
    unpacked = shared / "unpacked"
    with (shared / "package.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not unpacked.exists():
            run("nice", ROOT / "config/packaging/build_package.sh", shared / "package")
            [deb] = (shared / "package").glob("chamberd_*.deb")
            run("dpkg-deb", "--raw-extract", deb, unpacked)
    return unpacked


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def assert_unit_verifies(unit, prefix):
    # It only warns of a key that it does not know.
    said = run("systemd-analyze", "verify", unit, MANPATH=str(prefix / "share/man"))
    assert "chamberd" not in said


def test_the_programs_run_and_have_the_packages_version(package):
    assert sorted(files_in(package / "usr/bin")) == PROGRAMS
    version = re.search(r"^Version: (.*)", (package / "DEBIAN/control").read_text(), re.M)[1]
    for name in PROGRAMS:
        assert run(package / "usr/bin" / name, "--version") == f"{name} {version}\n"
    examples = package / "usr/share/doc/chamberd/examples"
    assert "is valid" in run(package / "usr/bin/chamberd", "--check", "--config",
                             examples / "minimal.json")


def test_it_has_the_manual_and_the_examples_where_the_links_expect_them(package):
    installed = package / "usr/share/doc/chamberd"
    assert files_in(installed / "docs") == files_in(ROOT / "docs")
    assert files_in(installed / "config") == {
        name for name in files_in(ROOT / "config")
        if not re.search(r"^packaging/|^chamberd\.service$|\.pyc?$", name)}
    assert (installed / "README.md").read_bytes() == (ROOT / "README.md").read_bytes()


def test_each_man_page_says_all_that_its_help_says(package):
    listing = run(package / "usr/bin/chamberctl", "--help").split("Commands:\n")[1].split("\n\n")[0]
    commands = PROGRAMS + [f"chamberctl {row.split('  ')[1]}" for row in listing.splitlines()]
    pages = package / "usr/share/man/man1"
    assert len(files_in(pages)) == len(commands) > len(PROGRAMS)
    for command in commands:
        first, *words = command.split()
        page = pages / f"{command.replace(' ', '-')}.1.gz"
        shown = run("man", "--warnings", "--local-file", page, LC_ALL="C.UTF-8", MANWIDTH="80")
        assert not re.search(r"^(troff|man):", shown, re.M), shown
        remaining = iter(re.findall(r"[^\s:]+", shown.lower()))
        for word in re.findall(r"[^\s:]+", run(package / "usr/bin" / first, *words, "--help"))[1:]:
            assert word.lower() in remaining, f"{command}: {word!r} is missing or out of order"


def test_the_unit_verifies_and_stays_confined(package, tmp_path):
    unit = tmp_path / "chamberd.service"
    text = (package / "lib/systemd/system/chamberd.service").read_text()
    assert text == (ROOT / "config/chamberd.service").read_text()
    unit.write_text(text.replace("=/usr/bin/", f"={package}/usr/bin/"))
    assert_unit_verifies(unit, package / "usr")
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_installing_starts_nothing_and_removing_deletes_nothing(package):
    assert files_in(package / "etc") == set() and not (package / "var").exists()
    postinst = (package / "DEBIAN/postinst").read_text()
    assert "systemd-sysusers" in postinst and "debian-installed" in postinst
    assert re.findall(r"deb-systemd-invoke (\S+)", postinst) == ["try-restart"]
    removal = (package / "DEBIAN/prerm").read_text() + (package / "DEBIAN/postrm").read_text()
    assert "deb-systemd-invoke stop" in removal
    assert not re.search(r"\brm\b|/etc/chamberd|/var/lib/chamberd", removal)


def test_cmake_installs_under_any_prefix(tmp_path):
    build = Path(program("chamberd")).parents[1]
    run("cmake", "--build", build, "--target", "man_pages")
    run("cmake", "--install", build, "--prefix", tmp_path)
    unit = tmp_path / "lib/systemd/system/chamberd.service"
    assert f"\nExecStart={tmp_path}/bin/chamberd --config /etc/" in unit.read_text()
    assert_unit_verifies(unit, tmp_path)
    assert set((build / "install_manifest.txt").read_text().splitlines()) == {
        str(tmp_path / name) for name in files_in(tmp_path)}


def test_the_manuals_configuration_is_valid(tmp_path):
    [example] = examples("docs/install.md", "json")
    assert json.loads(example)["state_dir"] == "/var/lib/chamberd"
    (tmp_path / "chamberd.json").write_text(example)
    said = run(program("chamberd"), "--check", "--config", tmp_path / "chamberd.json")
    assert "is valid" in said and "warning" not in said
