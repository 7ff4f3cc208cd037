"""Clients that stall, flood, send junk, reconnect and die."""

import contextlib
import itertools
import json
import os
import random
import socket
import struct
import time
import tty
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from harness import PATIENCE

BURSTS, PAUSE = 10, 0.2


@dataclass
class Dialect:
    """What a port takes. `request` is given a number that counts up on each connection."""

    greeting: bytes
    request: Callable[[int], bytes]
    burst: int = 200


def http(path, **fields):
    body = json.dumps(fields)
    head = f"POST /api/v1/{path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}"
    return Dialect(b"", lambda _: f"{head}\r\n\r\n{body}".encode(), 20)


def frame(kind, flags, stream, payload):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


def grpc(method, message):
    """HTTP/2 by hand, since no library would behave so badly."""
    headers = {
        ":method": "POST",
        ":scheme": "http",
        ":authority": "localhost",
        ":path": f"/vdrive.v1.Control/{method}",
        "content-type": "application/grpc",
    }
    block = "".join(f"\0{len(key):c}{key}{len(value):c}{value}" for key, value in headers.items())
    data = struct.pack(">BI", 0, len(message)) + message
    return Dialect(
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4, 0, 0, b""),
        lambda n: frame(1, 4, 2 * n + 1, block.encode()) + frame(0, 1, 2 * n + 1, data),
        20 if method == "Get" else 4,
    )


def fixed(greeting, request):
    return Dialect(greeting, lambda _: request)


SOCKETCAND = fixed(b"< open can0 >< rawmode >", b"< send 4B 4 0 6 13 88 >")
SLCAN = fixed(b"O\r", b"t04B400061388\r")
RS485 = fixed(b"", bytes.fromhex("02 09 03 0006 1388 95"))
READ = fixed(b"", bytes.fromhex("0001 0000 0006 FF 03 0004 0003"))
WRITE = fixed(b"", bytes.fromhex("0001 0000 000B FF 10 0004 0002 04 0006 1388"))
POSITION = b"\x0a\x0fvictim.position"

# All but the reads go to the drive `victim`, at address 9.
DIALECTS = {
    "can0.socketcand": [SOCKETCAND],
    "can0.slcan": [SLCAN],
    "can1.slcan": [SLCAN],
    "line0.tcp": [RS485],
    "line0.pty": [RS485],
    "card.modbus": [READ],
    "victim.modbus": [WRITE],
    "gateway.modbus": [WRITE],
    "http": [
        http("watch", signals=["victim.position"], interval_ms=1),
        http("trace"),
        http("events", since=0),
        http("get", signals=["victim.speed"]),
    ],
    "grpc": [
        grpc("Watch", POSITION + b"\x10\x64"),
        grpc("Trace", b""),
        grpc("Events", b"\x08\x00"),
        grpc("Get", POSITION),
    ],
}


class Rogue:
    def __init__(self, daemon, port):
        self.daemon, self.port = daemon, port
        self.random = random.Random(port)
        self.counts = Counter()

    @contextlib.contextmanager
    def connection(self, dialect):
        """It never blocks. Half the sockets end with a reset, as when their process dies."""
        self.counts["connections"] += 1
        if self.daemon.ports.get(self.port, "").startswith("/"):
            descriptor = os.open(self.daemon.ports[self.port], os.O_RDWR | os.O_NOCTTY)
            tty.setraw(descriptor)
        else:
            client = socket.create_connection(self.daemon.address(self.port), PATIENCE)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            is_reset = self.random.random() < 0.5
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", is_reset, 0))
            descriptor = client.detach()
        os.set_blocking(descriptor, False)
        try:
            self.send(descriptor, dialect.greeting)
            yield descriptor
        finally:
            os.close(descriptor)

    def send(self, descriptor, data):
        with contextlib.suppress(BlockingIOError, ConnectionError):
            self.counts["bytes"] += os.write(descriptor, data)

    def pour(self, dialect, reads):
        with self.connection(dialect) as descriptor:
            for first in range(0, BURSTS * dialect.burst, dialect.burst):
                numbers = range(first, first + dialect.burst)
                self.send(descriptor, b"".join(map(dialect.request, numbers)))
                time.sleep(PAUSE)
                with contextlib.suppress(BlockingIOError, ConnectionError):
                    os.read(descriptor, 1 << 20 if reads else 0)

    def flood(self, dialect):
        self.pour(dialect, reads=True)

    def flood_without_reading(self, dialect):
        self.pour(dialect, reads=False)

    def stall(self, dialect):
        with self.connection(dialect) as descriptor:
            self.send(descriptor, dialect.request(0) + dialect.request(1)[:-3])
            time.sleep(4)

    def babble(self, dialect):
        with self.connection(dialect) as descriptor:
            self.send(descriptor, self.random.randbytes(5000))
            time.sleep(1)

    def come_and_die(self, dialect):
        for _ in range(30):
            with self.connection(dialect) as descriptor:
                requests = dialect.request(0) + dialect.request(1)
                self.send(descriptor, requests[: self.random.randrange(len(requests))])
            time.sleep(0.03)

    def run(self, stop):
        """Besides, one client of each kind asks once and then never reads."""
        dialects = DIALECTS[self.port]
        ways = [self.flood, self.flood_without_reading, self.stall, self.babble, self.come_and_die]
        with contextlib.ExitStack() as deaf:
            for dialect in dialects:
                self.send(deaf.enter_context(self.connection(dialect)), dialect.request(0))
            # Every way with every request, over and over, so that each minute is like the last.
            turns = list(itertools.product(ways, dialects))
            self.random.shuffle(turns)
            for way, dialect in itertools.cycle(turns):
                if stop.is_set():
                    break
                way(dialect)
        return self.counts
