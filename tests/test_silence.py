"""Stations that answer late or not at all: `--silence`, and what the scan clock does meanwhile."""

import socket
import struct
import time

import pytest
from tour import READ, parameter

import scan_bench
from harness import PATIENCE, eventually, rig, vdrive
from scan_bench import BUSES, DIGITS_PER_MS, RUN, SCAN, drives, failure_of, frame

bench = scan_bench.bench


@pytest.mark.parametrize("clock", [SCAN, f"{SCAN}@d"])
@pytest.mark.parametrize("injection", ["cut", "power-loss"])
def test_each_refused_connection_is_a_scan(bench, injection, clock):
    it = bench(drives("d"), clock=clock)
    it.api.inject(f"d {injection} for 50ms")
    for scan in range(1, 6):
        assert it.daemon.connect("d.modbus").recv(1) == b""
        assert it.api.time_ms == 10 * scan
    assert it.api.injections() == []


@pytest.mark.parametrize("injection", ["unplug", "mute"])
@pytest.mark.parametrize(("silence", "scan_ms"), [("fail", 10), ("fail=90ms", 100)])
def test_a_failed_request_is_a_scan(bench, injection, silence, scan_ms):
    it = bench(drives("d"), "--silence", silence)
    drive = it.modbus()
    drive.exchange(RUN)
    connection = drive.client.socket
    it.api.inject(f"d {injection} for 300ms")
    for scan in range(1, 300 // scan_ms + 1):
        assert failure_of(drive) == "exception 11"
        assert it.api.time_ms == 10 + scan * scan_ms
    drive.exchange(RUN)
    assert drive.client.socket is connection


def test_one_failing_station_among_others_adds_no_scan(bench):
    it = bench(drives("a", "b"), "--silence", "fail")
    a, b = it.modbus("a"), it.modbus("b")
    it.api.inject("a unplug at 20ms for 50ms")
    failures = 0
    for _ in range(10):
        try:
            a.exchange(RUN)
        except RuntimeError:
            failures += 1
        b.exchange(RUN)
    assert (it.api.time_ms, failures) == (100, 5)


@pytest.mark.parametrize("clock", ["manual", "realtime"])
def test_a_request_fails_at_once_on_the_other_clocks_too(bench, clock, tmp_path):
    recording = tmp_path / "run.jsonl"
    it = bench(drives("d"), "--silence", "fail=60s", "--record", recording, clock=clock)
    it.api.inject("d unplug")
    assert failure_of(it.modbus()) == "exception 11"
    assert it.api.time_ms < 60_000
    it.daemon.stop()
    assert vdrive("replay", recording).returncode == 0


def test_ethernet_ip_fails_by_ending_the_connection(bench):
    text = drives("d", port="ethernet_ip = '127.0.0.10'")
    it = bench(text, "--free-ports", "--silence", "fail")
    it.api.inject("d unplug")
    connection = it.daemon.connect("d.ethernet_ip")
    connection.sendall(struct.pack("<HH20xHH", 0x65, 4, 1, 0))
    assert connection.recv(1) == b""
    assert it.api.time_ms == 10


def send_without_waiting(it, source):
    """Returns a function that writes PO words, and reads no answer."""
    if source == "sbus":
        bus = it.can()
        return lambda: bus.send(frame(11, *RUN))
    if source == "rs485":
        line = it.daemon.connect("line0.tcp")
        return lambda: line.sendall(bytes.fromhex("02 01 01 0006 04"))
    connection = it.daemon.connect("d.modbus")
    return lambda: connection.sendall(bytes.fromhex("0001 0000 0009 00 10 0004 0001 02 0006"))


@pytest.mark.parametrize("source", ["fieldbus", "sbus", "rs485"])
def test_time_is_real_while_a_master_waits_in_vain(bench, source):
    it = bench(rig(source))
    send = send_without_waiting(it, source)
    it.api.inject(f"d unplug {BUSES[source]} for 100ms")
    start = time.monotonic()
    send()
    eventually(lambda: not it.api.injections())
    send()
    end_ms = it.api.time_ms
    assert 110 <= end_ms <= 20 + 1000 * (time.monotonic() - start)
    # These calls take many milliseconds.
    assert {it.api.time_ms for _ in range(100)} == {end_ms}


def test_waiting_ends_with_the_connection(bench):
    it = bench(drives("d"))
    it.api.inject("d unplug")
    with socket.create_connection(it.daemon.address("d.modbus"), PATIENCE) as connection:
        connection.sendall(bytes.fromhex("0001 0000 0006 00 03 0004 0001"))
        eventually(lambda: it.api.time_ms > 20)
    assert len({it.api.time_ms for _ in range(100)}) == 1


@pytest.mark.parametrize("source", ["sbus", "rs485"])
@pytest.mark.parametrize(("silence", "scan_ms"), [("fail", 10), ("fail=90ms", 100)])
def test_a_shared_bus_stays_silent_and_its_time_is_repeatable(bench, source, silence, scan_ms):
    it = bench(rig(source), "--silence", silence)
    send = send_without_waiting(it, source)
    it.api.inject("d mute")
    for scan in range(1, 4):
        send()
        assert it.api.time_ms == scan * scan_ms


@pytest.mark.parametrize("source", ["fieldbus", "sbus", "rs485"])
def test_the_clock_runs_until_a_slow_answer_is_out(bench, source):
    it = bench(rig(source))
    drive = it.master(source)
    it.api.inject("d slow 35ms")
    speeds = [drive.exchange(RUN)[1] for _ in range(3)]
    assert speeds == [0, int(DIGITS_PER_MS * 45 + 0.5), DIGITS_PER_MS * 90]
    parameter(drive, READ, 8310)
    assert it.api.time_ms == 3 * 45 + 35


@pytest.mark.parametrize(
    ("source", "bus", "answer_ms"),
    # Ten characters of 11 bits at 9600 baud, after a pause of 3.44 ms.
    [("sbus", "can0", 1), ("rs485", "line0", 15)],
)
def test_the_clock_runs_until_a_delayed_request_is_answered(bench, source, bus, answer_ms):
    it = bench(rig(source))
    drive = it.master(source)
    it.api.inject(f"{bus} delay 20ms")
    drive.exchange(RUN)
    assert it.api.time_ms == 20 + answer_ms + 20 + 10
