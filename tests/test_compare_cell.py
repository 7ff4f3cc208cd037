"""The storage cell under its own PLC equals its own rig. Its mains hang on a coil of `cabinet`."""

import re
from contextlib import closing, contextmanager
from itertools import count

import pytest

from harness import BINARY, PATIENCE, ROOT, Daemon, vdrive
from netns import Cable
from test_profinet import running

SCANS = 250


def rig_on(bus):
    hosts = count(10, 10)
    lines, name = [], None
    for line in (ROOT / "examples/cell/rig.toml").read_text().splitlines():
        if named := re.match(r'name = "(.*?)"', line):
            name = named[1]
        if line.startswith("modbus ="):
            host = f"{{{next(hosts)} + n}}" if "{n}" in name else next(hosts)
            line = {
                "modbus": "modbus = 0",
                "ethernet_ip": f'ethernet_ip = "127.0.0.{host}"',
                "profinet": f'profinet = {{ interface = "drives0", station = "{name}" }}',
            }[bus]
        lines.append(line)
    return "\n".join(lines)


@contextmanager
def tracing(daemon, path, ms):
    line = [BINARY, "trace", "--quiet", "--for", f"{ms}ms", "--pcap", path]
    with running([*line, "--server", daemon.ready["grpc"]], "tracing") as trace:
        yield
        assert trace.wait(PATIENCE) == 0


@pytest.mark.parametrize(
    "bus", ["modbus", "ethernet_ip", pytest.param("profinet", marks=pytest.mark.netns)]
)
def test_its_trace_equals_its_rig(bus, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/cell")
    from cell_jobs import Move
    from cell_plc import SCAN_MS, Plc

    def run(scans):
        for _ in range(scans):
            plc.scan()
            daemon.step(SCAN_MS)

    def compare(capture):
        result = vdrive("compare", capture, "--rig", tmp_path / "rig.toml")
        assert result.returncode == 0, result.stdout + result.stderr
        assert "not compared: the inputs of an I/O station on cabinet" in result.stdout
        assert "refused" not in result.stdout
        return result.stdout

    if bus == "profinet":
        Cable(apart=False)
    whole, late = tmp_path / "whole.pcapng", tmp_path / "late.pcapng"
    daemon = Daemon(tmp_path, rig_on(bus), ["--clock", "manual"])
    try:
        # Before their first cycle, the drives show nothing of their state.
        daemon.step(100)
        with closing(Plc(daemon.ports)) as plc, tracing(daemon, whole, SCANS * SCAN_MS):
            run(100)
            with tracing(daemon, late, (SCANS - 100) * SCAN_MS):
                plc.steps = [Move(500, 1000, 600)]
                daemon.api.set({"cabinet.start": 1})
                run(SCANS - 100 + 1)
        assert daemon.api.get("hoist.position_mm") == pytest.approx(600, abs=2)
    finally:
        daemon.stop()
    assert "got its first outputs" not in compare(whole)
    # A station on PROFINET needs its Connect.
    if bus != "profinet":
        assert "cabinet got its first outputs in the run-in" in compare(late)
