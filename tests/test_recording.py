"""`serve --record`, `replay` and `serve --replay`."""

import csv
import json
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import can_client
import modbus_client
import pytest
import serial_client
from tour import READ, WRITE_TO_RAM, parameter

from harness import ROOT, Daemon, eventually, expect, rig, vdrive

SIGNALS = "d.speed,d.position,d.current,d.P130,d.H1,d.H489"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.recording"


@pytest.fixture
def ramp(serve, path):
    """One second of a ramp to 1500 rpm."""
    daemon = serve(rig(), "--record", path)
    daemon.socketcand().sendall(b"< send B 4 0 6 1D 4C >")
    daemon.step(1000)
    daemon.stop()
    return path


def test_a_real_time_run_with_three_clients_replays_bit_for_bit(serve, path, tmp_path):
    daemon = serve(rig(rs485="pace = false"), "--record", path, clock="realtime")
    (tmp_path / "sum.ipc").write_text("main() { while (1) { H1 += H511; } }")
    daemon.cli("ipos", "load", "d", tmp_path / "sum.ipc")
    (tmp_path / "sum.ipc").unlink()
    daemon.cli("inject", "d jam for 20ms when d.speed > 200")

    def command():
        with can_client.connect("socketcand", daemon.ports["can0.socketcand"]) as bus:
            drive = can_client.SbusDrive(bus)
            eventually(lambda: drive.exchange([6, 7500, 0])[1] == 7500)

    def tune():
        with serial_client.connect("socket://" + daemon.ports["line0.tcp"]) as line:
            for ms in range(1000, 1200):
                parameter(serial_client.SerialDrive(line), WRITE_TO_RAM, 8470, ms)

    def look():
        with modbus_client.connect(daemon.ports["d.modbus"]) as client:
            eventually(lambda: parameter(modbus_client.ModbusDrive(client), READ, 8318) == 1500_000)

    with ThreadPoolExecutor() as pool:
        for client in [pool.submit(work) for work in (command, tune, look)]:
            client.result()
    daemon.cli("clock", "manual")
    live = json.loads(daemon.cli("get", "--json", *SIGNALS.split(",")))
    daemon.stop()

    replayed = vdrive("replay", path, "--get", SIGNALS, "--json")
    assert (replayed.returncode, replayed.stderr) == (0, "")
    assert json.loads(replayed.stdout) == live
    assert live["d.H1"] != 0


def test_a_replay_stops_anywhere_and_writes_what_passed(ramp, tmp_path):
    assert vdrive("replay", ramp).stdout == f"{ramp} replays as recorded for 1.000 s\n"
    table = tmp_path / "speed.csv"
    result = vdrive("replay", ramp, "--to", "0.3s", "--get", "d.speed", "--csv", table, "--trace")
    assert "client > d" in result.stdout
    assert result.stdout.endswith("d.speed = 450\n")
    rows = list(csv.reader(table.open()))
    assert [(int(ms), float(rpm)) for ms, rpm in rows[1:]] == [(n, 1.5 * n) for n in range(301)]
    beyond = vdrive("replay", ramp, "--to", "2s")
    assert (beyond.returncode, beyond.stderr) == (1, "error: the recording ends at 1.000 s\n")


def test_a_departure_fails_the_command(ramp):
    ramp.write_text(ramp.read_text().replace("P101 = 'sbus'", "P101 = 'sbus'\\nP130 = 1"))
    result = vdrive("replay", ramp)
    assert result.returncode == 1
    assert "at 0.100 s" in result.stderr


def test_its_inputs_can_go_to_another_rig(ramp, tmp_path):
    (tmp_path / "slower.toml").write_text(rig(parameters="P130 = 4"))
    result = vdrive("replay", ramp, "--rig", tmp_path / "slower.toml", "--get", "d.speed")
    assert result.stdout == "d.speed = 750\n"
    (tmp_path / "other.toml").write_text(rig().replace("can0", "can1"))
    result = vdrive("replay", ramp, "--rig", tmp_path / "other.toml")
    assert (result.returncode, 'there is no SBus "can0"' in result.stderr) == (1, True)


def test_its_inputs_alone_run_a_recording_that_departs(ramp):
    ramp.write_text(ramp.read_text().replace('["d",[4,0,150.0,', '["d",[4,0,151.0,'))
    assert vdrive("replay", ramp).returncode == 1
    assert vdrive("replay", ramp, "--inputs-only", "--get", "d.speed").stdout == "d.speed = 1500\n"


def test_a_refused_request_is_in_the_trace_of_a_replay(serve, path):
    daemon = serve(rig(), "--record", path)
    connection = daemon.connect("d.modbus")
    connection.sendall(bytes.fromhex("0001 0000 0006 00 06 0004 0006"))
    expect(connection, bytes.fromhex("0001 0000 0003 00 86 01"))
    daemon.stop()
    result = vdrive("replay", path, "--trace")
    assert (result.returncode, "exception 01" in result.stdout) == (0, True)


def test_a_replay_can_be_served_to_look_at(ramp, tmp_path):
    daemon = Daemon(tmp_path, None, ["--replay", ramp, "--to", "400ms", "--free-ports"])
    try:
        assert (daemon.ports, daemon.get("speed")) == ({}, 600)
        daemon.step(100)
        assert daemon.get("speed") == 750
    finally:
        daemon.stop()


def test_a_killed_daemon_leaves_what_it_had_written(serve, path):
    daemon = serve(rig(), "--record", path)
    daemon.set(PO1=6, PO2=7500)
    daemon.step(500)
    eventually(lambda: "[500," in path.read_text())
    daemon.process.kill()
    daemon.process.wait()
    result = vdrive("replay", path, "--get", "d.speed")
    assert (result.returncode, result.stdout) == (0, "d.speed = 750\n")
    assert "breaks off" in result.stderr


def test_only_a_recording_that_nobody_is_making_is_replaced(serve, ramp, tmp_path):
    rig_file = tmp_path / "rig.toml"
    text = rig_file.read_text()
    assert "exists and is no recording" in vdrive("serve", rig_file, "--record", rig_file).stderr
    assert rig_file.read_text() == text
    daemon = serve(rig(), "--record", ramp)
    assert "another vdrive" in vdrive("serve", rig_file, "--record", ramp).stderr
    daemon.stop()
    assert vdrive("replay", ramp).stdout.endswith("for 0.000 s\n")


def test_a_recording_that_cannot_be_written_stops_no_drive_and_fails_the_exit(serve, path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    daemon = serve(rig(), "--record", path, preexec_fn=limit_files)
    daemon.set(PO1=6, PO2=7500)
    daemon.step(20_000)
    eventually(lambda: "breaks off" in daemon.log.read_text())
    daemon.step(1)
    daemon.process.terminate()
    assert daemon.process.wait() == 1
    assert vdrive("replay", path).returncode == 0


def test_the_sample_of_each_format_replays(tmp_path):
    samples = sorted((ROOT / "tests/formats").glob("*/*.recording"))
    assert samples
    for sample in samples:
        assert vdrive("replay", shutil.copy(sample, tmp_path)).returncode == 0
