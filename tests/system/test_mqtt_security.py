"""Passwords, TLS and a broker's access rules."""

import json
import subprocess
from pathlib import Path

import pytest

PASSWORD = "correct horse"

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def with_passwords(tmp_path):
    """Lines of mosquitto.conf for a broker that knows the user "gateway"."""
    path = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", path, "gateway", PASSWORD], check=True)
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
    return folder


@pytest.fixture
def tls_plant(plant, pki, free_port):
    """A plant whose gateway uses a second listener, which has TLS."""
    def start(certificate="broker", listener=(), **mqtt):
        port = free_port()
        return plant(until="serving", mqtt={"url": f"mqtts://127.0.0.1:{port}", **mqtt}, broker=[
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


@both_versions
def test_it_works_over_tls_with_a_client_certificate(tls_plant, pki, version):
    lab = tls_plant(listener=["require_certificate true"], version=version, ca_file=pki / "ca.crt",
                    cert_file=pki / "gateway.crt", key_file=pki / "gateway.key")

    assert_takes_commands(lab)


def test_without_a_ca_file_it_trusts_the_systems_authorities(tls_plant, pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.crt"))

    assert_takes_commands(tls_plant())


def test_with_a_ca_file_it_trusts_no_other_authority(tls_plant, pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.crt"))

    assert_stays_out(tls_plant(ca_file=pki / "stranger.crt"), "certificate verify failed")


def test_a_certificate_for_another_host_is_rejected(tls_plant, pki):
    assert_stays_out(tls_plant("elsewhere", ca_file=pki / "ca.crt"), "host name")


def test_a_missing_client_certificate_is_logged(tls_plant, pki):
    lab = tls_plant(listener=["require_certificate true"], ca_file=pki / "ca.crt")

    assert_stays_out(lab, "certificate")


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
