"""`trace` and `watch --csv`, read back by python-can and tshark."""

import csv
import signal
import subprocess
from contextlib import contextmanager

import can
import modbus_client
import pytest

from harness import BINARY, CONTROL, PATIENCE, eventually, rig


@contextmanager
def command(daemon, *arguments):
    line = [BINARY, *map(str, arguments), "--server", daemon.ready["grpc"]]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as it:
        try:
            yield it
        finally:
            it.kill()


@pytest.fixture
def traced(serve, tmp_path):
    """What a trace printed of a little traffic on each bus."""
    daemon = serve(rig())
    files = "--candump", tmp_path / "can.log", "--pcap", tmp_path / "all.pcapng"
    with command(daemon, "trace", "--for", "2s", *files) as trace:
        assert trace.stderr.readline() == "tracing\n"
        daemon.step(1250)
        daemon.socketcand().sendall(b"< send B 4 0 6 1D 4C >< send 1ABCDEF0 1 7 >")
        daemon.step(1)
        daemon.connect("line0.tcp").sendall(bytes.fromhex("02 01 86 32 00 21 16 00 00 09 C4 4D"))
        daemon.step(1)
        with modbus_client.connect(daemon.ports["d.modbus"]) as client:
            client.write_registers(4, [1, 2], device_id=0)
            client.read_holding_registers(0x219E, device_id=0)
        daemon.step(5000)
        printed = trace.communicate(timeout=PATIENCE)[0]
        assert trace.returncode == 0
    return printed


def tshark(path, protocol, *fields):
    line = ["tshark", "-r", path, "-Y", protocol, "-T", "fields", *(f"-e{it}" for it in fields)]
    printed = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return [row.split("\t") for row in printed.splitlines()]


def test_every_bus_is_decoded_and_other_tools_read_the_files(traced, tmp_path):
    lines = [" ".join(line.split()) for line in traced.splitlines()]
    assert len(lines) == 9
    assert (
        lines[0]
        == "1.250000 can0 client > d PO 0x0006 [enable, run], speed 1500 rpm (00B#00061D4C)"
    )
    assert "line0 client > d acyclic; write P130" in lines[3]
    assert "= 2.5 s" in lines[3]

    frames = can.CanutilsLogReader(tmp_path / "can.log")
    assert [(m.timestamp, m.channel, m.arbitration_id, m.data.hex()) for m in frames] == [
        (1.25, "can0", 11, "00061d4c"),
        (1.25, "can0", 12, "02060000"),
        (1.25, "can0", 0x1ABCDEF0, "07"),
    ]

    pcap = tmp_path / "all.pcapng"
    assert tshark(pcap, "can", "frame.time_epoch", "can.id", "can.flags.xtd", "data.data") == [
        ["1.250000000", "11", "0", "00061d4c"],
        ["1.250000000", "12", "0", "02060000"],
        ["1.250000000", str(0x1ABCDEF0), "1", "07"],
    ]
    assert tshark(pcap, "modbus", "tcp.dstport", "modbus.func_code", "modbus.regval_uint16")[
        ::3
    ] == [
        ["502", "16", "1,2"],
        [tshark(pcap, "modbus", "tcp.srcport")[0][0], "3", "500"],
    ]
    serial = tshark(pcap, 'frame.interface_name == "line0"', "data.data")
    assert serial[0] == ["02018632002116000009c44d"]
    assert tshark(pcap, "_ws.malformed or tcp.analysis.flags", "frame.number") == []


def test_a_trace_shows_its_bus_while_time_stands_still(daemon):
    with command(daemon, "trace", "LINE0") as trace:
        assert trace.stderr.readline() == "tracing\n"
        daemon.socketcand().sendall(b"< send B 2 0 6 >")
        daemon.connect("line0.tcp").sendall(bytes.fromhex("02 01 01 0001 03"))
        assert "PO 0x0001 [inhibit]" in trace.stdout.readline()


def test_a_table_has_every_millisecond_however_fast_the_step(daemon, tmp_path):
    daemon.set(PO1=6, PO2=7500)
    # So many that the daemon can queue only 650 rows.
    signals = ["d.speed", "d.power", *(f"d.H{n}" for n in range(200))]
    table = tmp_path / "run.csv"
    with command(daemon, "watch", *signals, "--csv", table, "--for", "3s") as watch:
        eventually(table.exists)
        daemon.step(4000)
        assert watch.wait(PATIENCE) == 0
    rows = [
        (int(r["time_ms"]), float(r["d.speed"]), r["d.power"]) for r in csv.DictReader(table.open())
    ]
    assert rows == [(ms, min(1.5 * ms, 1500), "mains") for ms in range(3001)]


def test_a_refused_request_is_traced_and_explained(serve):
    daemon = serve(rig("fieldbus"))
    with command(daemon, "trace", "--for", "10ms") as trace:
        assert trace.stderr.readline() == "tracing\n"
        with modbus_client.connect(daemon.ports["d.modbus"]) as client:
            assert client.write_register(4, 6, device_id=0).exception_code == 1
            assert client.read_holding_registers(3, count=3, device_id=0).exception_code == 2
        daemon.step(20)
        printed = trace.communicate(timeout=PATIENCE)[0]
    assert "exception 01" in printed
    assert "exception 02" in printed
    for remedy in ("write with function 16", "registers 4 to 13"):
        assert remedy in daemon.cli("why", "d")
        eventually(lambda remedy=remedy: remedy in daemon.log.read_text())


def test_a_trace_of_a_large_rig_has_every_frame(serve, tmp_path):
    (tmp_path / "p.ipc").write_text("""#include <constb.h>
        SCTRCYCL object;
        main() {
            object.ObjectNo = H0; object.CycleTime = 1; object.Format = 4; object.DPointer = 20;
            _SBusCommDef(SCD_TRCYCL, object); _SBusCommOn();
            while (1) {}
        }""")
    daemon = serve(f"""{CONTROL}
[[sbus]]
count = 250
name = 'can{{n}}'

[[drive]]
count = 500
group_size = 2
name = 'a{{n}}'
model = 'movidrive-b'
program = 'p.ipc'
sbus = {{ bus = 'can{{group}}', address = '{{member}}' }}
parameters = {{ H0 = '{{1100 + member}}' }}
""")
    daemon.step(100)
    log = tmp_path / "can.log"
    with command(daemon, "trace", "--quiet", "--candump", log, "--for", "100ms") as trace:
        assert trace.stderr.readline() == "tracing\n"
        daemon.step(100)
        assert trace.wait(PATIENCE) == 0
    assert len(log.read_text().splitlines()) == 500 * 100


def test_a_table_ends_with_the_last_cycle_before_an_interrupt(daemon, tmp_path):
    table = tmp_path / "run.csv"
    with command(daemon, "watch", "d.speed", "--csv", table) as watch:
        eventually(table.exists)
        daemon.step(3000)
        watch.send_signal(signal.SIGINT)
        assert watch.communicate(timeout=PATIENCE)[1] == ""
    assert [int(row["time_ms"]) for row in csv.DictReader(table.open())] == list(range(3001))


def test_a_table_with_a_gap_says_what_it_lacks_and_fails(daemon, tmp_path):
    table, signals = tmp_path / "run.csv", [f"d.H{n}" for n in range(200)]
    with command(daemon, "watch", *signals, "--csv", table, "--for", "20s") as watch:
        eventually(table.exists)
        watch.send_signal(signal.SIGSTOP)
        daemon.step(20_000)
        watch.send_signal(signal.SIGCONT)
        told = watch.communicate(timeout=PATIENCE)[1]
    missing = 20_001 - len(list(csv.DictReader(table.open())))
    assert watch.returncode == 1
    assert f"error: {missing} samples are missing" in told


@pytest.mark.parametrize("arguments", ["trace", "watch d.speed", "events"])
def test_a_stream_fails_when_its_daemon_goes(daemon, arguments):
    with command(daemon, *arguments.split()) as stream:
        daemon.set(DI00=0)
        daemon.step(1)
        (stream.stderr if arguments == "trace" else stream.stdout).readline()
        daemon.process.kill()
        daemon.process.wait()
        assert "the daemon has gone" in stream.communicate(timeout=PATIENCE)[1]
    assert stream.returncode == 1


def test_a_table_has_one_writer_and_is_not_deleted_unnoticed(daemon, tmp_path):
    table = tmp_path / "run.csv"
    with command(daemon, "watch", "d.speed", "--csv", table) as watch:
        eventually(lambda: table.exists() and table.read_text().endswith("\n0,0\n"))
        second = daemon.run("watch", "d.state", "--csv", table)
        assert (second.returncode, "another vdrive uses it" in second.stderr) == (1, True)
        assert table.read_text() == "time_ms,d.speed\n0,0\n"
        table.unlink()
        daemon.step(1)
        assert "has been deleted" in watch.communicate(timeout=PATIENCE)[1]
    assert watch.returncode == 1


def test_a_daemon_that_stops_first_delivers_what_has_passed(daemon, tmp_path):
    log = tmp_path / "can.log"
    with command(daemon, "trace", "--quiet", "--candump", log, "--for", "3s") as trace:
        assert trace.stderr.readline() == "tracing\n"
        daemon.connect("can0.socketcand").sendall(b"< open can0 >< add 0 1000 B 2 0 6 >")
        daemon.step(3000)
        daemon.stop()
        assert trace.wait(PATIENCE) == 0
    assert len(log.read_text().splitlines()) == 2 * 3000
