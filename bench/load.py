"""A daemon that runs the reference load, and the proof that it does."""

import json
import os
import re
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
DRIVES_PER_BUS = 16
START_LIMIT_S = 60
# The least and the most commands in a round of `watch` and of `measure`, by `vdrive ipos build`.
ROUND_2 = (7, 9)
ROUND_3 = (17, 22)
# The longest stroke takes 735 ms, and the program is set up after this time.
STROKE_MS = 800
SET_UP_MS = 40
# Where shuttle.ipc keeps them.
VARIABLES = {"stroke": 2, "strokes": 10, "rounds2": 11, "rounds3": 12, "heard": 13, "farthest": 14}


def rig_text(drives: int, keys: str, socketcand: bool) -> str:
    text = (HERE / "rig.toml").read_text()
    buses = f"count = {-(-drives // DRIVES_PER_BUS)}" + "\nsocketcand = 0" * socketcand
    counts = iter([buses, f"count = {drives}\n{keys}"])
    text = re.sub(r"count = \d+", lambda _: next(counts), text)
    return text.replace('"shuttle.ipc"', json.dumps(str(HERE / "shuttle.ipc")))


@dataclass
class Daemon:
    pid: int
    drives: int
    grpc: str
    http: str
    ports: dict[str, str]
    start_s: float

    def command(self, *words: str) -> str:
        line = [os.environ["VDRIVE"], *words, "--server", self.grpc]
        return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout

    def port(self, name: str) -> int:
        return int(self.ports[name].rpartition(":")[2])

    def metrics(self) -> dict[str, float]:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.http}/metrics") as page:
            lines = page.read().decode().splitlines()
        pairs = (line.rpartition(" ") for line in lines if line and not line.startswith("#"))
        return {name: float(value) for name, _, value in pairs}

    def cpu_s(self) -> float:
        # Linux's number for the CPU clock of another process, which counts ended threads too.
        return time.clock_gettime(~self.pid << 3 | 2)

    def resident_kib(self) -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().split("VmRSS:")[1].split()[0])

    def check_load(self) -> None:
        """Stops the clock, and fails unless every drive has done all of its work."""
        self.command("clock", "manual")
        ms = self.metrics()["vdrive_cycles_total"]
        busy_ms = ms - SET_UP_MS
        signals = {name: f"H{number}" for name, number in VARIABLES.items()} | {"fault": "fault"}
        for first in range(0, self.drives, 500):
            names = [f"axis{n + 1}" for n in range(first, min(first + 500, self.drives))]
            wanted = (f"{name}.{signal}" for name in names for signal in signals.values())
            values = json.loads(self.command("get", "--json", *wanted))
            for name in names:
                it = {key: values[f"{name}.{signal}"] for key, signal in signals.items()}
                checks = {
                    "has a fault": it["fault"] == 0,
                    "does not shuttle": it["strokes"] >= max(1, busy_ms // STROKE_MS),
                    "misses its target": abs(it["farthest"] - it["stroke"]) <= 50,
                    "idles in task 2": is_busy(it["rounds2"], ROUND_2, 2, ms),
                    "idles in task 3": is_busy(it["rounds3"], ROUND_3, 20, ms),
                    "misses SCOM objects": busy_ms // 10 <= it["heard"] <= ms // 10,
                }
                for flaw in (flaw for flaw, holds in checks.items() if not holds):
                    raise SystemExit(f"the load is wrong: after {ms:.0f} ms {name} {flaw}: {it}")


def is_busy(rounds: int, commands: tuple[int, int], rate: int, ms: float) -> bool:
    return rate * (ms - SET_UP_MS) / commands[1] <= rounds <= rate * ms / commands[0]


@contextmanager
def pinned(cores: int | None) -> Iterator[None]:
    """A process that starts meanwhile inherits so many cores, or all."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextmanager
def serve(
    drives: int = 0,
    *,
    cores: int | None = None,
    keys: str = "",
    socketcand: bool = False,
    text: str = "",
) -> Iterator[Daemon]:
    """On the manual clock. Each drive gets `keys` too. With no `drives`, it serves the rig of
    `text`, or else the built-in one."""
    with tempfile.TemporaryDirectory() as folder:
        ready, rig, log = (Path(folder, name) for name in ("ready.json", "rig.toml", "log"))
        line = [os.environ["VDRIVE"], "serve", "--clock=manual", "--free-ports"]
        line.append(f"--ready-file={ready}")
        if drives or text:
            rig.write_text(rig_text(drives, keys, socketcand) if drives else text)
            line.append(str(rig))
        with log.open("w") as errors, pinned(cores):
            start = time.perf_counter()
            process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=errors)
        try:
            while not ready.exists():
                if process.poll() is not None or time.perf_counter() > start + START_LIMIT_S:
                    raise SystemExit(f"the daemon did not start:\n{log.read_text()}")
                time.sleep(0.0005)
            start_s = time.perf_counter() - start
            found = json.loads(ready.read_text())
            yield Daemon(process.pid, drives, found["grpc"], found["http"], found["ports"], start_s)
        finally:
            process.terminate()
            process.wait()
