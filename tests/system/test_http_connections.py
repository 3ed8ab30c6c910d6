"""The HTTP front end's bounds: who gets in, how many, and for how long."""

import contextlib
import select
import socket

import pytest

from rig.process import Process, program, wait_until
from rig.web import Web, ask

MAX_CLIENTS = 64
ABSENT = {"name": "oven", "sim": None}


def is_closed(connection):
    """Of a connection on which nothing has been asked."""
    return bool(select.select([connection], [], [], 0)[0])


def exchange(web, request):
    """All that comes back until the gateway closes the connection."""
    reply = b""
    with web.socket() as connection, contextlib.suppress(ConnectionError):
        connection.sendall(request)
        while more := connection.recv(65536):
            reply += more
    return reply


def test_silent_clients_make_room_and_one_that_asks_stays(web_plant):
    lab = web_plant(ABSENT)
    with contextlib.ExitStack() as connections:
        poller = connections.enter_context(lab.web.connection())
        silent = []
        for _ in range(6):
            assert ask(poller, "/healthz").status == 200
            silent += [connections.enter_context(lab.web.socket()) for _ in range(MAX_CLIENTS // 2)]
            assert lab.web.get("/healthz").status == 200
        # Each went for a newcomer, and none by the time-out.
        assert lab.gateway.log().count("to make room") >= len(silent) - MAX_CLIENTS
        wait_until(lambda: all(map(is_closed, silent[:-MAX_CLIENTS])), "the oldest to be closed")
        assert not is_closed(silent[-1])
    assert lab.web.get("/healthz").status == 200


def test_half_a_request_delays_nobody_and_is_timed_out(web_plant):
    web = web_plant(ABSENT).web
    with web.socket() as stalled:
        stalled.sendall(b"GET /api/sta")
        assert web.get("/healthz").status == 200
        assert not is_closed(stalled)
        assert stalled.recv(1) == b""


def test_one_connection_serves_many_requests(web_plant):
    with web_plant(ABSENT).web.connection() as connection:
        ports = set()
        for path in ("/", "/api/status", "/nothing", "/metrics", "/healthz"):
            ask(connection, path, body="ignored")
            ports.add(connection.sock.getsockname())
        assert len(ports) == 1


def test_broken_requests_leave_it_serving(web_plant):
    web = web_plant(ABSENT).web
    assert b" 431 " in exchange(web, b"GET / HTTP/1.1\r\nCookie: " + b"x" * 32768 + b"\r\n\r\n")
    assert b" 200 " not in exchange(web, b"\x16\x03\x01\x00\x05hello\r\n\r\n")  # https://
    assert b" 404 " in exchange(web, b"GET * HTTP/1.0\r\n\r\n")
    assert exchange(web, b"GET /api/status HTTP/1.0\r\n\r\n").endswith(b"]}\n")
    with web.socket() as hasty:
        hasty.sendall(b"GET /metrics HTTP/1.1\r\nHost: lab\r\n\r\n")
    assert web.get("/healthz").status == 200


def test_read_from_keeps_others_out(web_plant):
    web = web_plant(ABSENT, http={"read_from": ["127.0.0.2"]}, until="serving").web
    with pytest.raises(ConnectionError):
        web.get("/healthz")
    with web.connection(source_address=("127.0.0.2", 0)) as connection:
        assert ask(connection, "/healthz").status == 200


def test_it_listens_on_ipv6(web_plant, free_port):
    port = free_port()
    try:
        socket.create_server(("::1", port), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    web_plant(ABSENT, http={"listen": f"[::1]:{port}"}, until="serving")
    assert Web(port, "::1").get("/healthz").status == 200


def test_it_stops_with_clients_connected_and_restarts_on_its_port(web_plant):
    lab = web_plant(ABSENT)
    with lab.web.socket() as unread, lab.web.connection() as idle:
        unread.sendall(b"GET /metrics HTTP/1.1\r\nHost: lab\r\n\r\n" * 100)
        ask(idle, "/healthz")
        lab.gateway.restart()
    assert lab.web.get("/healthz").status == 200


def test_port_in_use_is_named(web_plant, tmp_path):
    lab = web_plant(ABSENT)
    second = Process([program("chamberd"), "--config", lab.gateway.config_path], tmp_path)
    assert second.wait() == 1
    assert f"http: cannot listen on 127.0.0.1:{lab.web.port}: address already" in second.stderr()
