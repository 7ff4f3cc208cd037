"""The cyclic load: a PLC that is connected to every drive, and the proof that it stays so.

As a program it makes one measurement, in the network namespace that `measure` gives it.
"""

import gc
import json
import multiprocessing
import resource
import socket
import struct
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from multiprocessing.connection import Connection
from typing import Any

import cell_ethernet_ip
import cell_profinet
from load import Daemon, serve

BUSES = {"ethernet_ip": "EtherNet/IP", "profinet": "PROFINET"}
INTERVAL_S, DATA_BYTES = 0.004, 6
# The shortest that a PLC offers at 4 ms: CIP's least multiplier, and PROFINET's usual factor.
TIMEOUT_MS = {"ethernet_ip": 16, "profinet": 12}
KEYS = {
    "ethernet_ip": "ethernet_ip = '127.0.{1 + n / 250}.{1 + n % 250}'",
    "profinet": "profinet = { interface = 'drives0', station = 'axis{n}' }",
}
SO_TIMESTAMPNS = 35
TIMESTAMP = struct.Struct("qq")

Station = cell_ethernet_ip.Station | cell_profinet.Station


def measure(*arguments: str) -> Any:
    """Runs `jitter BUS DRIVES SECONDS` or `memory BUS DRIVES`."""
    command = ["unshare", "-rn", sys.executable, __file__, *arguments]
    return json.loads(subprocess.check_output(command))


class Plc:
    """It connects while time stands still, so that no watchdog runs before its cycle does."""

    def __init__(self, daemon: Daemon, bus: str) -> None:
        self.stations: list[Station] = []
        self.sockets: list[socket.socket] = []
        sizes = DATA_BYTES, DATA_BYTES, TIMEOUT_MS[bus]
        addresses = [daemon.ports[f"axis{n + 1}.{bus}"] for n in range(daemon.drives)]
        if bus == "ethernet_ip":
            for host, _, port in (address.partition(":") for address in addresses):
                scanner = cell_ethernet_ip.Station((host, int(port)), *sizes)
                self.stations.append(scanner)
                self.sockets.append(scanner.udp)
        else:
            # One socket serves all, since the kernel would offer every frame to each of many.
            shared = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            shared.bind(("plc0", cell_profinet.PROFINET))
            shared.setblocking(False)
            self.sockets.append(shared)
            for address in addresses:
                controller = cell_profinet.Station(("plc0", address.split()[1]), *sizes)
                controller.socket.close()
                controller.socket = shared
                self.stations.append(controller)
        for each in self.sockets:
            each.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)

    def run(self, pipe: Connection) -> None:
        """Sends its outputs until the pipe says stop. Answers with each card's times of arrival."""
        gc.disable()
        arrivals: dict[object, list[int]] = defaultdict(list)
        deadline = time.monotonic()
        pipe.send("running")
        while not pipe.poll():
            for station in self.stations:
                station.put(bytes(DATA_BYTES))
            for each in self.sockets:
                with suppress(BlockingIOError):
                    while True:
                        _, ((_, _, stamp),), _, sender = each.recvmsg(128, 32)
                        seconds, ns = TIMESTAMP.unpack(stamp)
                        arrivals[sender].append(seconds * 10**9 + ns)
            deadline = max(deadline + INTERVAL_S, time.monotonic())
            time.sleep(max(0, deadline - time.monotonic()))
        pipe.send(list(arrivals.values()))


def connections(daemon: Daemon) -> float:
    counts = daemon.metrics().items()
    return sum(count for name, count in counts if name.startswith("vdrive_bus_cyclic_connections"))


def jitter(bus: str, drives: int, seconds: int) -> dict[str, float]:
    with serve(drives, keys=KEYS[bus]) as daemon:
        ours, theirs = multiprocessing.Pipe()
        fork = multiprocessing.get_context("fork")
        fork.Process(target=Plc(daemon, bus).run, args=[theirs], daemon=True).start()
        ours.recv()
        daemon.command("clock", "realtime")
        start_ns, cpu_s = time.time_ns(), daemon.cpu_s()
        time.sleep(seconds)
        end_ns, busy = time.time_ns(), (daemon.cpu_s() - cpu_s) / seconds
        daemon.command("clock", "manual")
        ours.send("stop")
        cards = [[ns for ns in times if start_ns <= ns <= end_ns] for times in ours.recv()]
        # The PLC never connects again, so each trip leaves a connection missing.
        trips = drives - connections(daemon)
        if not trips:
            daemon.check_load()
            if len(cards) != drives or min(map(len, cards)) < 0.99 * seconds / INTERVAL_S:
                raise SystemExit(f"the load is wrong: inputs are missing on {bus}")
    gaps = [(later - earlier) / 1e9 for times in cards for earlier, later in pairwise(times)]
    errors = sorted(abs(gap - INTERVAL_S) for gap in gaps)
    p99 = errors[len(errors) * 99 // 100]
    return {"trips": trips, "p99_s": p99, "longest_gap_s": max(gaps), "busy": busy}


def memory(bus: str, drives: int) -> list[int]:
    """Resident KiB before the PLC comes, and with every card connected."""
    with serve(drives, keys=KEYS[bus]) as daemon:
        daemon.command("step", "8ms")
        alone = daemon.resident_kib()
        plc = Plc(daemon, bus)
        for station in plc.stations:
            station.put(bytes(DATA_BYTES))
        daemon.command("step", "8ms")
        connected = daemon.resident_kib()
        if connections(daemon) != drives:
            raise SystemExit(f"the load is wrong: connections are missing on {bus}")
        return [alone, connected]


def main() -> None:
    what, bus, *numbers = sys.argv[1:]
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    for words in (
        "add drives0 type veth peer name plc0",
        "set lo up",
        "set drives0 up",
        "set plc0 up",
    ):
        subprocess.run(["ip", "link", *words.split()], check=True)
    values = list(map(int, numbers))
    print(json.dumps(jitter(bus, *values) if what == "jitter" else memory(bus, *values)))


if __name__ == "__main__":
    main()
