"""What docker/ starts, run without Docker: its commands and files, on loopback."""

import contextlib
import json
import re
import shutil
import subprocess

import yaml

from rig.chamberctl import chamberctl, output
from rig.process import ROOT, TIMEOUT, Process, program

DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
IMAGE_COMMAND = json.loads(re.search(r"^CMD (.*)", (DOCKER / "Dockerfile").read_text(), re.M)[1])


def health(port):
    run = subprocess.run([DOCKER / "healthcheck.sh"], env={"CHAMBERD_HTTP_PORT": str(port)},
                         capture_output=True, text=True, timeout=TIMEOUT)
    return run.returncode, run.stdout


def start_service(name, folder, localised):
    """With copies of the files that it mounts."""
    for volume in SERVICES[name].get("volumes", []):
        source, target = volume.split(":")[:2]
        if source.startswith("./"):
            copy = folder / target.lstrip("/")
            copy.parent.mkdir(parents=True)
            copy.write_text(localised((DOCKER / source).read_text()))
    first, *words = SERVICES[name].get("command", IMAGE_COMMAND)
    path = (shutil.which(first) or "/usr/sbin/mosquitto") if name == "broker" else program(first)
    return Process([path, *(f"{folder}{word}" if word[0] == "/" else localised(word)
                            for word in words)], folder)


def test_ports_are_published_on_loopback_alone():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published == [f"127.0.0.1:{port}:{port}" for port in (1883, 1502, 8570)]


def test_the_services_confirm_a_set_point(tmp_path, free_port):
    ports = {printed: str(free_port()) for printed in ("1883", "4001", "1502", "8570")}
    places = {**ports, "0.0.0.0": "127.0.0.1", "//broker": "//127.0.0.1",
              "//simulator": "//127.0.0.1", "/var/lib/chamberd": str(tmp_path / "state")}

    def localised(text):
        return re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)

    config = ("--config", tmp_path / "etc/chamberd/chamberd.json")
    with contextlib.ExitStack() as running:
        _, simulator, gateway = [running.enter_context(start_service(name, tmp_path, localised))
                                 for name in ("broker", "simulator", "gateway")]
        gateway.wait_until(lambda: chamberctl("status", *config).returncode == 0, "all were live")
        gateway.wait_until(lambda: health(ports["8570"]) == (0, ""), "it was healthy")
        output(chamberctl("set", "oven", "loops/temperature/setpoint", "85", *config))
        assert re.search(r"loops/temperature/setpoint = 85.0 .*: done", gateway.stderr())
        assert "violation" not in simulator.stdout()
    status, said = health(ports["8570"])
    assert status == 1 and "Nothing listens" in said


def test_the_health_check_fails_when_it_gets_no_answer(plant, free_port):
    port = free_port()
    plant(mqtt=None, until="serving",
          config={"http": {"listen": f"127.0.0.1:{port}", "read_from": ["192.0.2.0/24"]}})
    status, said = health(port)
    assert status == 1 and "gave no answer" in said
