"""Ten minutes of bad clients on every port, beside good ones: `tests/run tests/soak/soak.py -s`.

VDRIVE_SOAK_SECONDS sets another time. The queues of the deaf clients take minutes to fill, so
memory may still grow in a much shorter run.
"""

import http.client
import json
import os
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from rogues import DIALECTS, Rogue

from harness import CONTROL, eventually

SECONDS = int(os.environ.get("VDRIVE_SOAK_SECONDS", "600"))
# Of the good clients, and of their drives.
TIMEOUT = 2
SCAN = 0.05
# In the last third of the time.
MAX_GROWTH = 0.1


def drive(name, source, links):
    timeouts = "" if name == "victim" else f", P883 = {TIMEOUT}, P812 = {TIMEOUT}, P819 = {TIMEOUT}"
    return f"""
[[drive]]
name = '{name}'
model = 'movidrive-b'
inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}
parameters = {{ P100 = '{source}', P101 = '{source}'{timeouts} }}
{links}
"""


RIG = f"""{CONTROL}
[[sbus]]
name = 'can0'
socketcand = 0
slcan = 0

[[sbus]]
name = 'can1'
slcan = 'can1.tty'

[[rs485]]
name = 'line0'
pty = 'line0.tty'
tcp = 0

[[gateway]]
name = 'gateway'
modbus = 0
sbus = 'can0'
drives = ['victim']
"""
RIG += drive("socketcand", "sbus", "sbus = { bus = 'can0', address = 1 }")
RIG += drive("slcan", "sbus", "sbus = { bus = 'can0', address = 2 }")
RIG += drive("serial", "rs485", "rs485 = { bus = 'line0', address = 1 }")
RIG += drive("card", "fieldbus", "modbus = 0")
RIG += drive(
    "victim",
    "sbus",
    "modbus = 0\nsbus = { bus = 'can0', address = 9 }\nsbus2 = { bus = 'can1', address = 9 }\n"
    "rs485 = { bus = 'line0', address = 9 }",
)
DRIVEN = ["socketcand", "slcan", "serial", "card"]


def plc(daemon, port, greeting, request, answer):
    """Sends PO data, and waits for its answer among whatever else the bus carries."""
    connection = daemon.connect(port)
    connection.settimeout(TIMEOUT)
    connection.sendall(greeting)

    def ask():
        connection.sendall(request)
        heard = b""
        while answer not in heard:
            part = connection.recv(1 << 16)
            assert part, f"{port} has hung up"
            heard = heard[-len(answer) :] + part

    return ask


def browser(daemon):
    connection = http.client.HTTPConnection(*daemon.address("http"), timeout=TIMEOUT)

    def ask():
        connection.request("POST", "/api/v1/get", json.dumps({"signals": ["card.speed"]}))
        assert b"card.speed" in connection.getresponse().read()

    return ask


def good_clients(daemon):
    h = bytes.fromhex
    opening, write = b"< open can0 >< rawmode >", h("0001 0000 000B FF 10 0004 0002 04 0006 1388")
    daemon.api.get("card.speed")
    return {
        "socketcand": plc(daemon, "can0.socketcand", opening, b"< send B 4 0 6 13 88 >", b"e 00C "),
        "slcan": plc(daemon, "can0.slcan", b"O\r", b"t013400061388\r", b"t0144"),
        "RS-485": plc(daemon, "line0.tcp", b"", h("02 01 03 0006 1388 9D"), h("1D 01 03")),
        "Modbus": plc(daemon, "card.modbus", b"", write, h("FF 10 0004 0002")),
        "HTTP": browser(daemon),
        "gRPC": lambda: daemon.api.get("card.speed"),
    }


def scan(ask, stop):
    """The time of each answer, in order of length."""
    times = []
    try:
        while not stop.wait(SCAN):
            start = time.monotonic()
            ask()
            times.append(time.monotonic() - start)
    finally:
        stop.set()
    return sorted(times)


@pytest.mark.timeout(SECONDS + 300)
def test_soak(serve):
    # Each of glibc's arenas keeps the most that it ever held, which would hide a leak for minutes.
    daemon = serve(RIG, clock="realtime", env={**os.environ, "MALLOC_ARENA_MAX": "1"})
    process = Path(f"/proc/{daemon.process.pid}")

    def mebibytes():
        return int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1]) / 1024

    def descriptors():
        return len(list((process / "fd").iterdir()))

    clients, stop, memory = good_clients(daemon), threading.Event(), [mebibytes()]
    clients["HTTP"]()
    at_rest = descriptors()
    with ThreadPoolExecutor(len(clients) + len(DIALECTS)) as pool:
        scans = {name: pool.submit(scan, ask, stop) for name, ask in clients.items()}
        rogues = {port: pool.submit(Rogue(daemon, port).run, stop) for port in DIALECTS}
        try:
            while len(memory) <= 12 and not stop.wait(SECONDS / 12):
                memory.append(mebibytes())
            states = [[daemon.api.get(f"{it}.{x}") for x in ("speed", "P080")] for it in DRIVEN]
        finally:
            stop.set()

    print("\nMiB of heap and stacks:", *(f"{size:.1f}" for size in memory))
    for port, future in rogues.items():
        print(f"bad clients of {port}: {dict(future.result())}")
    slowest = 0
    for name, future in scans.items():
        times = future.result()
        p50, p99, most = (1000 * times[int(at * (len(times) - 1))] for at in (0.5, 0.99, 1))
        print(f"{name}: {len(times)} answers; ms: p50 {p50:.1f}, p99 {p99:.1f}, most {most:.1f}")
        slowest = max(slowest, times[-1])
    print("dropped for deaf clients:", daemon.metric("vdrive_bus_drops_total"))

    assert slowest < TIMEOUT
    assert states == len(DRIVEN) * [[1000, 0]], "each drive turns, and has had no fault"
    eventually(lambda: descriptors() <= at_rest)
    assert memory[-1] < memory[8] * (1 + MAX_GROWTH)
