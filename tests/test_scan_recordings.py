"""On the scan clock, PLCs that know nothing of vdrive give the same recording on a busy machine."""

import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from harness import CONTROL, PATIENCE, ROOT, Daemon, post, vdrive

AWLSIM = Path(sys.executable).with_name("awlsim-test")
# A turn of 4096 increments is 10 mm. The zero pulse left of the cam is at 0.
AXIS = f"""{CONTROL}
[[drive]]
name = 'd'
model = 'movidrive-b'
modbus = 0
module = 'positioning'
parameters = {{ H0 = 4096, H1 = 10, P901 = 600, P902 = 150 }}
inputs = {{ DI00 = 1, DI01 = 1 }}
machine = {{ start = 20480, reference_cam = [2048, 10240] }}
"""


@pytest.fixture(autouse=True)
def busy_process():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        yield
        process.kill()


def run_s7_program(address):
    """awlsim is under the GPL, so it only ever runs as a process of its own."""
    assert AWLSIM.exists(), "this test needs awlsim, which tests/run installs"
    folder = ROOT / "tests/s7"
    path = os.pathsep.join(map(str, [folder, ROOT / "examples"]))
    options = ["--no-cpu-dump", "--mnemonics=en", f"--cycle-limit={PATIENCE}", "--hardware=modbus"]
    result = subprocess.run(
        [AWLSIM, *options, folder / "axis.awl"],
        env={**os.environ, "PYTHONPATH": path, "DRIVE_ADDRESS": address},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_an_s7_program_positions_an_axis_alike_in_20_runs(serve, tmp_path):
    recording, recordings = tmp_path / "run.jsonl", set()
    for _ in range(20):
        daemon = serve(AXIS, "--record", recording, clock="scan=10ms")
        run_s7_program(daemon.ports["d.modbus"])
        daemon.stop()
        recordings.add(recording.read_text())
    assert len(recordings) == 1

    assert vdrive("replay", recording).returncode == 0
    replayed = Daemon(tmp_path, None, ["--replay", recording, "--free-ports"])
    try:
        assert replayed.get("machine_position") == 4 * 4096
        # At 250 mm/s and ramps of 250 ms, the two moves alone take 2.34 s.
        assert 2340 < json.load(post(replayed, "clock", "{}"))["time_ms"] < 5000
    finally:
        replayed.stop()


def test_the_storage_cell_loses_stations_alike_in_each_run(serve, tmp_path, monkeypatch):
    """Its PLC closes the connection to a station that fails, and opens another in each scan."""
    monkeypatch.syspath_prepend(ROOT / "examples/cell")
    from cell_plc import SCAN_MS, Plc

    recording, recordings = tmp_path / "run.jsonl", set()
    options = ["--free-ports", "--record", recording, "--silence=fail"]
    for _ in range(5):
        daemon = serve(None, ROOT / "examples/cell/rig.toml", *options, clock=f"scan={SCAN_MS}ms")
        daemon.cli("inject", "hoist unplug at 300ms for 400ms")
        daemon.cli("inject", "cabinet cut at 500ms for 400ms")
        with closing(Plc(daemon.ports)) as plc:
            for _ in range(60):
                plc.scan()
            assert plc.alarm == "no connection to hoist"
            assert all(station.is_online for station in plc.stations)
        daemon.stop()
        recordings.add(recording.read_text())
    assert len(recordings) == 1
    assert vdrive("replay", recording).returncode == 0
