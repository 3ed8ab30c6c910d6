"""Modbus-TCP as a byte stream: framing, pipelining, awkward clients, and who is let in."""

import contextlib
import resource
import select
import socket

import pytest

from rig.gateway import PATIENT_BUS
from rig.modbus import (BUSY, ILLEGAL_FUNCTION, ILLEGAL_VALUE, Client, Reply, frame,
                        mask_write_pdu, read_pdu, words_pdu, write_many_pdu, write_pdu)
from rig.process import wait_until

SETPOINT = 60
VALUE = 61
UNPOLLED = 150
READ_VALUE = read_pdu(VALUE)
THE_VALUE = words_pdu([230])  # of a simulated chamber that stands still


def hand_over(client, request):
    """Returns once the gateway has begun the request: only then does it send the reply before."""
    client.send(frame(READ_VALUE) + request)
    assert client.receive().pdu == THE_VALUE


def is_served(client):
    return client.ask(READ_VALUE) == THE_VALUE


def hang_up(client):
    """Returns the remaining replies, once the gateway has closed its side too."""
    client.socket.shutdown(socket.SHUT_WR)
    return client.receive_all()


def has_ipv6_loopback():
    try:
        with socket.create_server(("::1", 0), family=socket.AF_INET6):
            return True
    except OSError:
        return False


def test_a_request_split_at_any_byte_is_answered_once_and_delays_nobody(plant):
    lab = plant()
    with Client(lab.modbus_port) as slow, Client(lab.modbus_port) as other:
        for cut in range(1, len(frame(READ_VALUE))):
            request = frame(READ_VALUE, transaction=cut)
            slow.send(request[:cut])
            assert is_served(other)
            slow.send(request[cut:])
            assert slow.receive() == Reply(cut, 1, THE_VALUE)

        for byte in frame(write_pdu(SETPOINT, 300)):
            slow.send(bytes([byte]))
            assert is_served(other)
        slow.send(frame(write_pdu(SETPOINT, 400))[:-1])
        assert hang_up(slow) == [Reply(1, 1, write_pdu(SETPOINT, 300))]
    lab.gateway.stop()
    assert lab.simulator.writes() == [(SETPOINT, 300)]


def test_ten_requests_in_one_segment_are_answered_in_order_and_the_read_sees_the_write(plant):
    lab = plant()
    read, write = read_pdu(SETPOINT), write_pdu(SETPOINT, 850)
    requests = [read] * 4 + [write] + [read] * 5
    replies = [words_pdu([250])] * 4 + [write] + [words_pdu([850])] * 5
    with Client(lab.modbus_port) as client:
        client.send(b"".join(frame(pdu, transaction=n) for n, pdu in enumerate(requests)))
        assert [client.receive() for _ in requests] == [Reply(n, 1, pdu)
                                                        for n, pdu in enumerate(replies)]


def test_a_half_closed_client_gets_every_reply_of_a_long_pipeline_behind_a_write(plant):
    lab = plant()
    requests = [write_pdu(SETPOINT, 850)] + [READ_VALUE] * 2000
    with Client(lab.modbus_port) as client:
        client.send(b"".join(frame(pdu, transaction=n) for n, pdu in enumerate(requests)))
        replies = hang_up(client)
    assert [reply.transaction for reply in replies] == list(range(len(requests)))
    assert [reply.pdu for reply in replies] == requests[:1] + [THE_VALUE] * 2000


def test_a_bad_header_ends_the_connection_and_nothing_in_or_after_it_reaches_the_bus(plant):
    lab = plant()
    write = write_pdu(SETPOINT, 300)
    illegal_value = [bytes([0x86, ILLEGAL_VALUE])]
    cases = {
        "length 0": (frame(write, length=0), []),
        "length 1": (frame(write, length=1), []),
        "length 255": (frame(write, length=255), []),
        "length 65535": (frame(write, length=65535), []),
        "protocol 1": (frame(write, protocol=1), []),
        "too short": (frame(write[:-1]), illegal_value),
        "too long": (frame(write + b"\0"), illegal_value),
        "swallows the next header": (frame(write, length=13), illegal_value),
    }
    for name, (bad, replies) in cases.items():
        with Client(lab.modbus_port) as client:
            client.send(frame(READ_VALUE) + bad + frame(write))
            assert [reply.pdu for reply in client.receive_all()] == [THE_VALUE, *replies], name
    lab.gateway.stop()
    assert lab.simulator.writes() == []


def test_a_count_of_0_or_126_gets_an_exception_and_puts_nothing_on_the_bus(plant):
    lab = plant()
    with Client(lab.modbus_port) as client:
        assert client.exception(read_pdu(UNPOLLED, 0)) == ILLEGAL_VALUE
        assert client.exception(read_pdu(50, 126)) == ILLEGAL_VALUE
        assert is_served(client)
    lab.gateway.stop()
    assert not [each for each in lab.simulator.exchanges()
                if each.register <= UNPOLLED < each.register + each.count]


def test_clients_with_the_same_transaction_id_get_only_their_own_replies(plant):
    lab = plant(bus=PATIENT_BUS)
    write = write_pdu(SETPOINT, 850)
    with Client(lab.modbus_port) as writer, Client(lab.modbus_port) as reader:
        with lab.simulator.stalled():
            hand_over(writer, frame(write, transaction=7))
            reader.send(frame(READ_VALUE, transaction=7))
            assert reader.receive() == Reply(7, 1, THE_VALUE)
        assert hang_up(writer) == [Reply(7, 1, write)]
        assert hang_up(reader) == []


def test_the_replies_to_clients_that_drop_mid_request_go_to_nobody(plant):
    lab = plant(bus=PATIENT_BUS)
    with lab.simulator.stalled():
        for pdu in (write_pdu(SETPOINT, 850), read_pdu(UNPOLLED)):
            with Client(lab.modbus_port) as doomed:
                hand_over(doomed, frame(pdu, transaction=7))
                doomed.reset()
        lab.gateway.wait_for_log("modbus-tcp 127.0.0.1: closed", times=2)
        successor = Client(lab.modbus_port)
    with successor:
        assert lab.mqtt.latest("oven/result")["ok"]
        successor.send(frame(read_pdu(UNPOLLED), transaction=7))
        assert hang_up(successor) == [Reply(7, 1, words_pdu([lab.simulator.get(1, UNPOLLED)]))]
    assert lab.simulator.writes() == [(SETPOINT, 850)]


def test_a_client_that_does_not_read_is_made_to_wait_and_loses_nothing(plant):
    lab = plant()
    request = frame(read_pdu(55, 20))
    burst = request * 100
    with Client(lab.modbus_port) as deaf, Client(lab.modbus_port) as other:
        deaf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        sent = 0
        while select.select([], [deaf.socket], [], 1)[1]:
            sent += deaf.socket.send(burst[sent % len(burst):])
            assert sent < 64 << 20, "the gateway takes requests without bound"
        assert is_served(other)
        replies = hang_up(deaf)
    assert len(replies) == sent // len(request)
    assert len(set(replies)) == 1


def test_a_write_under_way_is_answered_when_the_gateway_stops(plant):
    lab = plant(bus=PATIENT_BUS)
    lab.simulator.send("1 fault late 1000 function=6")
    with Client(lab.modbus_port) as client:
        client.send(frame(write_pdu(SETPOINT, 850)))
        wait_until(lambda: lab.simulator.get(1, SETPOINT) == 850, "the write")
        lab.gateway.stop()
        assert client.receive_all() == [Reply(1, 1, write_pdu(SETPOINT, 850))]


def test_a_new_client_evicts_the_longest_idle_when_every_slot_is_taken(plant):
    lab = plant(modbus_tcp={"max_clients": 3})
    with contextlib.ExitStack() as stack:
        def connect():
            return stack.enter_context(Client(lab.modbus_port))

        poller, silent, also_silent = connect(), connect(), connect()
        lab.gateway.wait_for_log("modbus-tcp 127.0.0.1: connected", times=3)
        assert is_served(poller)
        for victim in (silent, also_silent):
            assert is_served(connect())
            assert victim.receive() is None
        assert is_served(poller)


def test_half_a_request_does_not_keep_a_slot(plant):
    lab = plant(modbus_tcp={"max_clients": 2})
    with Client(lab.modbus_port) as dribbler, Client(lab.modbus_port) as poller:
        assert is_served(dribbler) and is_served(poller)
        dribbler.send(frame(READ_VALUE)[:-1])

        with Client(lab.modbus_port) as newcomer:
            assert is_served(newcomer)

        assert dribbler.receive() is None and is_served(poller)


def test_with_the_most_clients_allowed_a_new_one_is_served_and_a_port_can_be_opened(plant):
    most = 796
    lab = plant({"name": "oven", "sim": None}, modbus_tcp={"max_clients": most})
    resource.prlimit(lab.gateway.process.pid, resource.RLIMIT_NOFILE, (1024, 1024))  # as a service
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(Client(lab.modbus_port)) for _ in range(most)]
        lab.gateway.wait_for_log("modbus-tcp 127.0.0.1: connected", times=most)
        assert "max_clients is reached" not in lab.gateway.log()

        lab.add_simulator("line1", ["1:ezt-570s,still"])
        lab.wait_online("oven")

        assert is_served(stack.enter_context(Client(lab.modbus_port)))
        assert silent[0].receive() is None
        assert all(map(is_served, silent[1:]))


def test_a_full_queue_answers_one_older_write_with_06_and_takes_the_newest(plant):
    lab = plant(bus=PATIENT_BUS)
    light = 21
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Client(lab.modbus_port)) for _ in range(65)]
        with lab.simulator.stalled():
            for waiting in clients:
                hand_over(waiting, frame(write_pdu(light, 1)))
            result = lab.mqtt.next("oven/result", since=0)
            assert "too many commands" in result["error"]["message"]
            [dropped] = select.select([client.socket for client in clients], [], [], 30)[0]
            assert dropped in (clients[0].socket, clients[1].socket)  # the first may have begun
            assert dropped.recv(9)[-2:] == bytes([0x86, BUSY])
        wait_until(lambda: len(lab.mqtt.messages("oven/result")) == 65, "every result")


def test_a_slow_poller_is_never_dropped_while_there_is_room(plant):
    lab = plant(modbus_tcp={"max_clients": 2})
    with Client(lab.modbus_port) as poller:
        assert is_served(poller)
        for _ in range(20):
            with Client(lab.modbus_port) as visitor:
                assert is_served(visitor)
                hang_up(visitor)
        assert is_served(poller)


def test_a_client_that_waits_for_its_write_is_not_evicted(plant):
    lab = plant(modbus_tcp={"max_clients": 1}, bus=PATIENT_BUS)
    with Client(lab.modbus_port) as writer:
        with lab.simulator.stalled():
            hand_over(writer, frame(write_pdu(SETPOINT, 850)))
            with Client(lab.modbus_port) as newcomer:
                assert newcomer.receive() is None
        assert writer.receive().pdu == write_pdu(SETPOINT, 850)


def test_strangers_are_closed_at_once_evict_nobody_and_do_not_flood_the_log(plant):
    lab = plant(modbus_tcp={"read_from": ["127.0.1.0/24"], "max_clients": 1}, log_level="info")
    with Client(lab.modbus_port, source="127.0.1.9") as friend:
        assert is_served(friend)
        for _ in range(20):
            with Client(lab.modbus_port, source="127.0.2.9") as stranger:
                assert stranger.receive() is None
        assert is_served(friend)
    assert lab.gateway.log().count("127.0.2.9: refused: not in modbus_tcp.read_from") == 1


def test_only_write_from_may_write_and_other_attempts_go_on_record(plant):
    lab = plant(modbus_tcp={"write_from": ["127.0.1.9"]})
    with Client(lab.modbus_port, source="127.0.1.10") as viewer:
        for pdu in (write_pdu(SETPOINT, 300), write_many_pdu(SETPOINT, [300]),
                    mask_write_pdu(SETPOINT, 0, 300)):
            since = lab.mqtt.mark()
            assert viewer.exception(pdu) == ILLEGAL_FUNCTION
            result = lab.mqtt.next("oven/result", since=since)
            assert result["source"] == "modbus-tcp 127.0.1.10"
            assert result["error"]["code"] == "forbidden"
            assert "write_from" in result["error"]["message"]
        assert is_served(viewer)
    with Client(lab.modbus_port, source="127.0.1.9") as operator:
        operator.write(SETPOINT, 850)
    lab.gateway.stop()
    assert lab.simulator.writes() == [(SETPOINT, 850)]


@pytest.mark.skipif(not has_ipv6_loopback(), reason="this machine has no ::1")
def test_it_serves_ipv6_whose_loopback_may_write_by_default(plant, free_port):
    port = free_port()
    lab = plant(modbus_tcp={"listen": f"[::1]:{port}"})
    with Client(port, host="::1") as client:
        client.write(SETPOINT, 850)
        assert client.read(SETPOINT) == [850]
    assert lab.mqtt.latest("oven/result")["source"] == "modbus-tcp ::1"


def test_a_port_that_is_taken_ends_the_gateway_with_the_reason(plant):
    lab = plant(until="configured")
    with socket.create_server(("127.0.0.1", lab.modbus_port)):
        with pytest.raises(AssertionError, match="cannot listen on .*: address already in use"):
            lab.gateway.start()
    process, lab.gateway.process = lab.gateway.process, None
    assert process.wait() == 1
