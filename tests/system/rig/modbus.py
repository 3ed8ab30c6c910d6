"""A Modbus-TCP client on a bare socket, for exact bytes and for what no library will send."""

import collections
import itertools
import socket
import struct

PATIENCE_S = 30

ILLEGAL_FUNCTION = 0x01
ILLEGAL_ADDRESS = 0x02
ILLEGAL_VALUE = 0x03
BUSY = 0x06
NO_PATH = 0x0A
NO_RESPONSE = 0x0B

Reply = collections.namedtuple("Reply", "transaction unit pdu")


class Refused(Exception):
    """The server answered with an exception."""

    def __init__(self, code):
        super().__init__(f"exception {code:02X}")
        self.code = code


def read_pdu(address, count=1, function=3):
    return struct.pack(">BHH", function, address, count)


def write_pdu(address, word):
    return struct.pack(">BHH", 6, address, word & 0xFFFF)


def write_many_pdu(address, words):
    values = b"".join(struct.pack(">H", word & 0xFFFF) for word in words)
    return struct.pack(">BHHB", 16, address, len(words), len(values)) + values


def mask_write_pdu(address, and_mask, or_mask):
    return struct.pack(">BHHH", 22, address, and_mask, or_mask)


def words_pdu(words, function=3):
    """The reply to a read."""
    return struct.pack(f">BB{len(words)}H", function, 2 * len(words), *words)


def frame(pdu, unit=1, transaction=1, protocol=0, length=None):
    length = len(pdu) + 1 if length is None else length
    return struct.pack(">HHHB", transaction, protocol, length, unit) + pdu


class Client:
    def __init__(self, port, host="127.0.0.1", source=None):
        self.socket = socket.create_connection((host, port), PATIENCE_S, source and (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.socket.makefile("rb")
        self._transactions = itertools.cycle(range(0x10000))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._stream.close()
        self.socket.close()

    def reset(self):
        """Drops the connection as a crashed client's host does."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def send(self, data):
        self.socket.sendall(data)

    def receive(self):
        """The next reply, or None if the server has closed the connection."""
        try:
            header = self._stream.read(7)
        except ConnectionResetError:
            return None
        if not header:
            return None
        transaction, protocol, length, unit = struct.unpack(">HHHB", header)
        assert protocol == 0
        return Reply(transaction, unit, self._stream.read(length - 1))

    def receive_all(self):
        """Every reply until the server closes the connection."""
        return list(iter(self.receive, None))

    def ask(self, pdu, unit=1):
        """The reply's PDU. Raises Refused for an exception."""
        transaction = next(self._transactions)
        self.send(frame(pdu, unit, transaction))
        reply = self.receive()
        assert reply is not None, "the server closed the connection"
        assert (reply.transaction, reply.unit) == (transaction, unit)
        if reply.pdu[0] == pdu[0] | 0x80:
            assert len(reply.pdu) == 2
            raise Refused(reply.pdu[1])
        assert reply.pdu[0] == pdu[0]
        return reply.pdu

    def exception(self, pdu, unit=1):
        """The exception that a request gets, or None if it succeeds."""
        try:
            self.ask(pdu, unit)
        except Refused as refused:
            return refused.code
        return None

    def read(self, address, count=1, unit=1, function=3):
        pdu = self.ask(read_pdu(address, count, function), unit)
        assert pdu[1] == 2 * count
        return list(struct.unpack(f">{count}H", pdu[2:]))

    def write(self, address, word, unit=1):
        pdu = write_pdu(address, word)
        assert self.ask(pdu, unit) == pdu
