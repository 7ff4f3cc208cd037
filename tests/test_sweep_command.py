"""`vdrive sweep` around a PLC that knows only its port."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ci_page import WINDOW, mend_plc, write_project
from harness import BINARY, CONTROL, PATIENCE, eventually, vdrive

# It starts far faster than pymodbus does.
MAIN = """
import json, os, socket, struct, sys
ready = sys.argv[1].endswith(".json") and json.load(open(sys.argv[1]))["ports"]["belt.modbus"]
drive = socket.create_connection(("127.0.0.1", int((ready or sys.argv[1]).split(":")[-1])))
fault = 0
for scan in range(60):
    control = 0x46 if scan == 30 and "RESET  #" in open("belt_plc.py").read() else 6
    speed = 2500 if scan < 30 else 7500
    drive.sendall(struct.pack(">HHHBB4HB2H", scan, 0, 15, 0, 23, 4, 2, 4, 2, 4, control, speed))
    reply = drive.recv(99)
    if len(reply) < 13:
        sys.exit("no process data")
    if reply[10] & 0x20:
        fault = reply[9]
        break
sys.exit(0 if fault == (7 if os.environ["VDRIVE_INJECTION"] else 0) else f"it saw fault {fault}")
"""
PLC = [sys.executable, "-S", "main.py", "{ready_file}"]
NEAR_THE_BUG = ["-i", "belt fault 7", "--from", "250ms", "--to", "350ms"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path))
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temp"))
    yield tmp_path
    assert not list((tmp_path / "temp").iterdir())


def sweep(*options, command=PLC):
    return vdrive("sweep", "rig.toml", "--free-ports", *options, "--", *command)


def test_it_finds_the_window_and_records_it(project):
    result = sweep("-i", "belt fault 7", "--to", "580ms", "--junit", "out.xml", "--coverage")
    assert result.returncode == 1
    assert WINDOW in result.stdout, result.stdout + result.stderr
    assert "exit status: 1: it saw fault 0\n" in result.stdout
    assert re.search("faults met +1 +F07", result.stdout)
    assert WINDOW in ElementTree.parse("out.xml").find(".//failure").text

    (recording,) = (project / "sweep-recordings").iterdir()
    assert f"recording: {recording.relative_to(project)}\n" in result.stdout
    for time, fault in [("289ms", 0), ("290ms", 7), ("310ms", 0)]:
        replayed = vdrive("replay", recording, "--to", time, "--get", "belt.fault", "--json")
        assert json.loads(replayed.stdout) == {"belt.fault": fault}


def test_a_sound_plc_passes_on_the_ports_of_the_rig(project):
    mend_plc(project)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    rig = project / "rig.toml"
    rig.write_text(CONTROL + rig.read_text().replace("5020", port))
    result = vdrive("sweep", rig, *NEAR_THE_BUG, "--", *PLC[:-1], port)
    assert result.returncode == 0, result.stdout + result.stderr
    # With no change in that time: its first 20 ms, its middle and its end.
    assert "(5 runs in 1 phase)" in result.stdout
    assert not (project / "sweep-recordings").exists()


def test_with_nothing_named_it_tries_one_of_each_kind_and_shards_share_them():
    shards = [sweep("--to", "0ms", "--shard", f"{n}/2").stdout for n in (1, 2)]
    found = [re.findall(r"\n  inject belt (.*) at 0ms", shard) for shard in shards]
    assert found == [["fault 1", "power-loss"], ["jam", "unplug"]]


def test_a_clean_run_that_fails_is_told_first(project):
    result = sweep(command=["sh", "-c", "echo out of order; exit 3"])
    assert result.returncode == 1
    assert "\n\nerror: the command fails with nothing injected, so it is not swept" in result.stdout
    assert "exit status: 3: out of order" in result.stdout
    assert vdrive("replay", "sweep-recordings/clean.recording").returncode == 0


def test_a_warning_can_be_denied(project):
    mend_plc(project)
    (project / "rig.toml").write_text((project / "rig.toml").read_text().replace("P130", "P876"))
    (project / "rig.toml").write_text((project / "rig.toml").read_text().replace("6 = 1", "6 = 0"))
    assert sweep("-i", "belt fault 7", "--to", "0ms").returncode == 0
    assert re.search("belt has warned at .*P876 is off", sweep("--deny-warnings").stdout)


def hanging(condition):
    """The PLC, or else a process that hangs and leaves its number in a file."""
    script = f'if {condition}; then sleep 999 & echo $! > hung; wait; else exec "$@"; fi'
    return ["sh", "-c", script, "sh", *PLC]


def has_ended(pid_file):
    status = Path(f"/proc/{pid_file.read_text().strip()}/status")
    try:
        return "zombie" in status.read_text()
    except OSError:
        return True


def test_a_run_that_hangs_fails_and_is_ended(project):
    command = hanging('[ "$VDRIVE_INJECTION" ]')
    result = sweep("-i", "belt jam", "--to", "0ms", "--timeout", "3s", command=command)
    assert "the command has not ended within 3.0s of wall time" in result.stdout
    eventually(lambda: has_ended(project / "hung"))


def test_an_interrupt_prints_what_was_found_and_leaves_nothing_behind(project):
    command = hanging('[ "$VDRIVE_INJECTION" = "belt fault 7 at 320ms" ]')
    arguments = [BINARY, "sweep", "rig.toml", "--free-ports", "-j1", *NEAR_THE_BUG, "--", *command]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, process_group=0) as run:
        try:
            eventually(lambda: (project / "hung").exists() and (project / "hung").read_text())
        finally:
            os.killpg(run.pid, signal.SIGINT)
        printed = run.communicate(timeout=PATIENCE)[0]
    assert run.returncode == -signal.SIGINT
    assert "SIGINT has ended the sweep after" in printed
    assert "from 290 to 300 ms (not narrowed yet)\n  inject belt fault 7 at 290ms" in printed
    eventually(lambda: has_ended(project / "hung"))


@pytest.mark.parametrize(
    ("options", "command", "cause"),
    [
        (["-i", "belt jamm"], PLC, "did you mean `jam`?"),
        (["-i", "belt jam at 5ms"], PLC, "a sweep chooses the moments itself"),
        (["--every", "0ms"], PLC, "at least 1ms apart"),
        (["--clock", "fast"], PLC, "`fast` is no clock"),
        (["--from", "2s"], PLC, "the clean run ends at 0.600 s"),
        (["-i", "belt jam", "--around", "1s", "--max-runs", "59"], PLC, "this sweep has 61 runs"),
        (["--recordings", "main.py"], ["false"], "main.py exists and is no folder"),
        ([], ["true"], "no time has passed in the clean run"),
        ([], ["./missing"], "cannot start ./missing"),
    ],
)
def test_what_cannot_be_swept_is_refused(options, command, cause):
    result = sweep(*options, command=command)
    assert result.returncode == 1
    assert cause in result.stderr


def test_runs_side_by_side_need_free_ports():
    assert "give --free-ports" in vdrive("sweep", "rig.toml", "-j2", "--", "true").stderr
