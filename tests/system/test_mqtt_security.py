"""Passwords, TLS and a broker's access rules."""

import json
import subprocess
import urllib.request
from pathlib import Path

import pytest

from rig.process import ROOT, Process, program, wait_until

PASSWORD = "correct horse"

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def with_passwords(tmp_path):
    """Lines of mosquitto.conf for a broker that knows the users of the example's access rules."""
    path = tmp_path / "passwords"
    path.touch()
    for user in "gateway", "viewer", "operator", "homeassistant":
        subprocess.run(["mosquitto_passwd", "-b", path, user, PASSWORD], check=True)
    return [f"password_file {path}"]


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """A folder of NAME.crt and NAME.key. All but `stranger` are signed by `ca`."""
    folder = tmp_path_factory.mktemp("pki")

    def issue(name, *arguments):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-keyout",
                        f"{name}.key", "-out", f"{name}.crt", *arguments],
                       cwd=folder, check=True, capture_output=True)

    signed = "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"
    issue("ca")
    issue("stranger")
    issue("gateway", *signed)
    issue("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("elsewhere", *signed, "-addext", "subjectAltName=DNS:elsewhere.invalid")
    issue("named", *signed, "-addext", "subjectAltName=DNS:localhost")
    subprocess.run(["openssl", "pkey", "-in", "gateway.key", "-out", "locked.key", "-aes128",
                    "-passout", "pass:secret"], cwd=folder, check=True)
    return folder


@pytest.fixture
def tls_plant(plant, pki, free_port):
    """A plant whose gateway uses a second listener, which has TLS."""
    def start(certificate="broker", listener=(), host="127.0.0.1", **mqtt):
        port = free_port()
        return plant(until="serving", mqtt={"url": f"mqtts://{host}:{port}", **mqtt}, broker=[
            f"listener {port} 127.0.0.1", f"cafile {pki}/ca.crt",
            f"certfile {pki}/{certificate}.crt", f"keyfile {pki}/{certificate}.key", *listener])

    return start


def assert_takes_commands(lab):
    lab.wait_online("oven")
    assert lab.mqtt.command("oven/set", {"light": True})["ok"]


def assert_stays_out(lab, reason):
    lab.gateway.wait_for_log("mqtt: cannot connect")
    lab.gateway.stop()
    assert reason in lab.gateway.log()
    assert lab.mqtt.messages() == []


@both_versions
def test_it_logs_in_with_a_password_that_it_never_logs(plant, with_passwords, version):
    lab = plant(mqtt={"version": version, "username": "gateway", "password": PASSWORD},
                broker=[*with_passwords, "allow_anonymous false"], log_level="trace")

    assert_takes_commands(lab)
    assert PASSWORD not in lab.gateway.log()


@both_versions
def test_a_refused_login_is_logged_with_the_reason(plant, with_passwords, version):
    lab = plant(mqtt={"version": version}, broker=with_passwords, until="configured")
    lab.gateway.config["mqtt"].update(username="gateway", password="wrong")

    lab.gateway.start()

    assert_stays_out(lab, "the broker refused the login: Not authorized")


def test_a_password_from_a_file_is_on_no_page_and_in_no_file(plant, with_passwords, free_port):
    http = f"127.0.0.1:{free_port()}"
    lab = plant(broker=with_passwords, config={"http": {"listen": http}, "state_dir": "state"},
                until="configured", log_level="trace")
    (lab.folder / "password").write_text(PASSWORD + "\n")
    lab.gateway.config["mqtt"].update(username="gateway", password_file="password")
    lab.gateway.start()
    assert_takes_commands(lab)
    assert "u'gateway'" in lab.broker.log()

    lab.broker.stop()
    lab.gateway.wait_for_log("mqtt: cannot connect")

    pages = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    seen = [pages.open(f"http://{http}{path}").read() for path in ("/", "/api/status", "/metrics")]
    assert b"cannot connect" in seen[1]
    lab.gateway.stop()
    seen += [lab.gateway.log().encode(), *map(Path.read_bytes, lab.folder.glob("state/*")),
             *(message.payload for message in lab.mqtt.messages())]
    assert not any(PASSWORD.encode() in each for each in seen)


@both_versions
def test_it_works_over_tls_with_a_client_certificate(tls_plant, pki, version):
    lab = tls_plant(listener=["require_certificate true"], version=version, ca_file=pki / "ca.crt",
                    cert_file=pki / "gateway.crt", key_file=pki / "gateway.key")

    assert_takes_commands(lab)


def test_a_reload_connects_with_a_certificate_that_has_been_replaced(tls_plant, pki, tmp_path):
    both = tmp_path / "gateway.pem"

    def install(name):
        both.write_text((pki / f"{name}.crt").read_text() + (pki / f"{name}.key").read_text())

    install("gateway")
    lab = tls_plant(listener=["require_certificate true", "use_identity_as_username true"],
                    ca_file=pki / "ca.crt", cert_file=both)
    assert_takes_commands(lab)
    assert lab.gateway.reload()
    assert "settings of mqtt have changed" not in lab.gateway.log()

    install("named")
    since = lab.mqtt.mark()
    assert lab.gateway.reload()

    lab.mqtt.next("status", "online", since)
    assert "u'named'" in lab.broker.log()
    assert_takes_commands(lab)


def test_a_client_certificate_and_its_key_may_share_a_file(tls_plant, pki, tmp_path):
    both = tmp_path / "gateway.pem"
    both.write_text((pki / "gateway.crt").read_text() + (pki / "gateway.key").read_text())

    assert_takes_commands(
        tls_plant(listener=["require_certificate true"], ca_file=pki / "ca.crt", cert_file=both))


def test_without_a_ca_file_it_trusts_the_systems_authorities(tls_plant, pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.crt"))

    assert_takes_commands(tls_plant())


def test_with_a_ca_file_it_trusts_no_other_authority(tls_plant, pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.crt"))

    assert_stays_out(tls_plant(ca_file=pki / "stranger.crt"), "certificate verify failed")


def test_a_certificate_for_another_host_is_rejected(tls_plant, pki):
    assert_stays_out(tls_plant("elsewhere", ca_file=pki / "ca.crt"), "host name")


def test_a_name_in_the_url_must_be_the_name_in_the_certificate(tls_plant, pki):
    assert_takes_commands(tls_plant("named", host="localhost", ca_file=pki / "ca.crt"))
    assert_stays_out(tls_plant("elsewhere", host="localhost", ca_file=pki / "ca.crt"), "host name")


def test_it_never_falls_back_to_plain_text(plant, pki):
    lab = plant(until="configured")
    lab.gateway.config["mqtt"].update(url=lab.broker.url.replace("mqtt:", "mqtts:"),
                                      ca_file=pki / "ca.crt")

    lab.gateway.start()

    assert_stays_out(lab, "TLS")


def test_a_client_certificate_from_a_stranger_is_kept_out(tls_plant, pki):
    lab = tls_plant(listener=["require_certificate true"], ca_file=pki / "ca.crt",
                    cert_file=pki / "stranger.crt", key_file=pki / "stranger.key")

    assert_stays_out(lab, "cert_file")


@pytest.mark.parametrize("files, reason", [
    ({"ca_file": "ca.key"}, "ca.key must hold the certificates of authorities"),
    ({"cert_file": "gateway.key"}, "gateway.key must hold a certificate"),
    ({"cert_file": "gateway.crt"}, "gateway.crt must hold the private key"),
    ({"cert_file": "gateway.crt", "key_file": "stranger.key"}, "must hold the private key"),
    ({"cert_file": "gateway.crt", "key_file": "locked.key"}, "without a passphrase"),
])
def test_a_useless_certificate_or_key_is_named_at_the_start(plant, pki, files, reason):
    lab = plant({"name": "oven", "sim": None}, until="configured")
    lab.gateway.config["mqtt"] = {"url": lab.broker.url.replace("mqtt:", "mqtts:"),
                                  **{key: pki / name for key, name in files.items()}}
    lab.gateway.config_path.write_text(json.dumps(lab.gateway.config, default=str))

    run = Process([program("chamberd"), "--config", lab.gateway.config_path], lab.folder)

    assert run.wait() == 1
    assert reason in run.stderr()


def test_a_missing_client_certificate_is_logged(tls_plant, pki):
    lab = tls_plant(listener=["require_certificate true"], ca_file=pki / "ca.crt")

    assert_stays_out(lab, "cert_file")


@both_versions
def test_a_refused_subscription_is_logged_and_keeps_the_status_offline(plant, tmp_path, version):
    # An acl_file never refuses a subscription. These rules allow only the test's own, to "#".
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    rules = tmp_path / "rules.json"
    rules.write_text(json.dumps({
        "defaultACLAccess": {"publishClientSend": True, "publishClientReceive": True,
                             "subscribe": False, "unsubscribe": True},
        "roles": [{"rolename": "watch",
                   "acls": [{"acltype": "subscribeLiteral", "topic": "#", "allow": True}]}],
        "groups": [{"groupname": "anyone", "roles": [{"rolename": "watch"}]}],
        "anonymousGroup": "anyone",
    }))

    lab = plant(mqtt={"version": version},
                broker=[f"plugin {plugin}", f"plugin_opt_config_file {rules}"])

    lab.gateway.wait_for_log("the broker refused the subscription to chamberd/lab/+/set/#: ")
    lab.mqtt.latest("status", "offline")
    assert "online" not in lab.mqtt.values("status")


def test_a_refused_publication_is_logged_and_holds_nothing_up(plant, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite #\ntopic deny chamberd/lab/oven/settings\n")

    lab = plant(broker=[f"acl_file {rules}"])

    lab.gateway.wait_for_log("cannot publish on chamberd/lab/oven/settings: Not authorized")
    assert_takes_commands(lab)


@pytest.fixture
def guarded(plant, with_passwords):
    """Starts a plant behind the example's access rules. Its `mqtt` is the operator's client."""
    def start(version="5"):
        lab = plant(until="configured", mqtt={"username": "operator", "password": PASSWORD},
                    broker=[*with_passwords, "allow_anonymous false",
                            f"acl_file {ROOT}/config/mosquitto.acl"])
        lab.gateway.config["mqtt"].update(username="gateway", version=version, home_assistant=True)
        lab.gateway.start()
        lab.wait_online("oven")
        lab.mqtt.latest("status", "online")
        return lab

    return start


@both_versions
def test_with_the_example_rules_a_viewer_sees_everything_and_moves_nothing(guarded, version):
    lab = guarded(version)
    viewer = lab.client(credentials=("viewer", PASSWORD))

    for topic, payload in (("oven/set", {"light": True}), ("oven/set/light", "1"),
                           ("oven/cmd/alarms/reset", {})):
        viewer.publish(topic, payload)

    assert lab.mqtt.command("oven/set", {"loops": {"temperature": {"setpoint": 30}}})["ok"]
    assert lab.simulator.writes() == [(60, 300)]
    assert viewer.latest("oven/result")["ok"] and len(viewer.values("oven/result")) == 1
    assert viewer.latest("oven/state") and viewer.latest("status") == "online"
    assert "cannot publish" not in lab.gateway.log()


def test_with_the_example_rules_an_operator_commands_but_forges_nothing(guarded):
    lab = guarded()
    own = "status", "oven/state", "oven/history", "oven/alarm", "oven/result", "oven/availability"

    for topic in own:
        lab.mqtt.publish(topic, "forged")

    for topic, payload in ("oven/set/light", "1"), ("oven/cmd/alarms/reset", {}):
        assert lab.mqtt.command(topic, payload, ResponseTopic="replies/operator/1")["ok"]
    wait_until(lambda: len(lab.mqtt.values("replies/operator/1")) == 2, "the responses")
    assert "forged" not in lab.mqtt.values("#")
    home = lab.client(prefix=None, credentials=("homeassistant", PASSWORD))
    mark = home.mark()
    home.publish("homeassistant/status", "online")
    assert home.next("homeassistant/device/lab/oven/config", since=mark)["components"]
