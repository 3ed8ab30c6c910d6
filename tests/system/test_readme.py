"""The README's steps to a real chamber, followed on a simulated one."""

import json
import urllib.request

from rig.manual import examples, moved, run_script


def test_the_five_steps_lead_to_live_values_and_a_first_write(plant, free_port):
    lab = plant({"name": "oven", "model": "ezt-570i"}, until="configured")
    page = f"127.0.0.1:{free_port()}"
    places = {"sudo ": "", "/dev/ttyUSB0": lab.simulator.port, "/etc/chamberd": lab.folder,
              "/var/lib/chamberd": lab.folder / "state", "mqtt://127.0.0.1:1883": lab.broker.url,
              "1502": lab.modbus_port, "127.0.0.1:8570": page}
    _demo, _install, scan, start, write = examples("README.md")
    check, _enable_the_service, watch = start.splitlines()
    [edited] = examples("README.md", "json")

    run_script(scan, lab.folder, places)
    assert "is valid" in run_script(check, lab.folder, places).stdout

    lab.gateway.config = json.loads(moved(edited, places))
    lab.gateway.start()
    lab.wait_online("oven")
    shown = run_script(f"{watch} --count 1", lab.folder, places).stdout
    assert "oven online: temperature 23.0 °C (set 25.0); humidity 45.0 %RH" in shown
    with urllib.request.urlopen(f"http://{page}/") as reply:
        assert reply.headers.get_content_type() == "text/html"
    assert "forbidden" in run_script(f"! {write}", lab.folder, places).stderr

    lab.gateway.config["buses"][0]["chambers"][0]["read_only"] = False
    lab.gateway.restart()
    lab.gateway.wait_for_log("oven is online")
    lab.client().latest("oven/availability", "online")
    run_script(write, lab.folder, places)
    assert lab.simulator.writes() == [(60, 400)]
