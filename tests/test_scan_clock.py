"""The scan clock, under real clients on every bus. No test here calls `step` to run a PLC."""

import struct
from contextlib import closing

import can_client
import modbus_client
import pytest
from playwright.sync_api import expect
from tour import READ, parameter
from vdrive import Client, Daemon, Error

import scan_bench
import test_console
from harness import BINARY, CONTROL, ROOT, eventually, rig, vdrive
from netns import Cable
from scan_bench import DIGITS_PER_MS, RUN, SCAN, drives, frame, on_sbus
from test_canopen import NODE, master_of
from test_console import named, press
from test_inspect import WAITING, break_at, call, load

browser, visit = test_console.browser, test_console.visit

bench, cell_modules = scan_bench.bench, scan_bench.cell_modules


# Which messages end a scan.


@pytest.mark.parametrize("source", ["fieldbus", "sbus", "rs485"])
def test_each_answer_shows_one_more_scan(bench, source):
    it = bench(rig(source))
    drive = it.master(source)
    speeds = [drive.exchange(RUN)[1] for _ in range(50)]
    assert speeds == [DIGITS_PER_MS * 10 * scan for scan in range(50)]
    assert (it.api.time_ms, it.api["d.speed"]) == (500, 750)
    parameter(drive, READ, 8310)
    assert it.api.time_ms == 500


def test_on_modbus_only_po_words_end_a_scan(bench):
    it = bench(drives("d"))
    client = it.modbus().client
    assert not client.read_holding_registers(4, count=3, device_id=0).isError()
    assert not client.write_registers(8606, [400], device_id=0).isError()
    assert client.write_registers(200, [1], device_id=0).exception_code == 2
    assert it.api.time_ms == 0
    for scan in range(1, 6):
        # Two writes to one station, and a read.
        client.write_registers(5, [7500], device_id=0)
        client.write_registers(4, [6], device_id=0)
        client.read_holding_registers(4, count=3, device_id=0)
        assert it.api.time_ms == 10 * scan


def test_an_io_station_counts_its_coils_and_registers_as_one_scan(bench):
    points = "inputs = ['a']\noutputs = ['b']\noutput_words = ['c']"
    it = bench(f"{CONTROL}[[io]]\nname = 'd'\nmodbus = 0\n{points}")
    client = it.modbus().client
    for scan in range(1, 6):
        assert not client.read_discrete_inputs(0).isError()
        assert not client.write_coil(0, True).isError()
        assert not client.write_register(0, scan).isError()
        assert it.api.time_ms == 10 * scan


def test_an_acyclic_rs485_telegram_ends_no_scan(bench):
    it = bench(rig("rs485"))
    it.master("rs485").ask(0x85, struct.pack(">3H", *RUN))
    assert it.api.time_ms == 0


def test_a_group_telegram_is_one_scan(bench):
    it = bench(on_sbus("a", "b"))
    it.api.set({"a.P882": 5, "b.P882": 5})
    bus = it.can()
    for _ in range(20):
        bus.send(frame(8 * 5 + 6, *RUN))
    assert (it.api.time_ms, it.speeds("a", "b")) == (200, [300, 300])


def test_synchronous_telegrams_and_their_sync_are_one_scan(bench):
    it = bench(on_sbus("a", "b"))
    it.api.set({"a.P885": 1, "b.P885": 1})
    bus = it.can()
    for _ in range(21):
        for message in frame(8 + 5, *RUN), frame(16 + 5, *RUN), frame(1):
            bus.send(message)
    # The first scan's time passes after its first telegram, and so before its sync.
    assert (it.api.time_ms, it.speeds("a", "b")) == (210, [300, 300])


def test_canopen_counts_rpdos_and_the_sync_and_no_sdo(bench, tmp_path):
    it = bench(rig(parameters=NODE))
    with master_of(it.daemon, tmp_path) as master:
        assert it.api.time_ms == 0
        speeds = [master.exchange(6, 7500)[1] for _ in range(22)]
    assert it.api.time_ms == 220
    assert speeds[1:] == [DIGITS_PER_MS * 10 * scan for scan in range(21)]


def run_cyclic_stations(it):
    from cell_links import link_to

    links = [it.keep(closing(link_to(name, it.daemon.ports))) for name in "ab"]

    def scan(words):
        for link in links:
            link.swap_words(words)
            # Nothing answers cyclic outputs, so a call keeps the two cards' packets in order.
            time_ms = it.api.time_ms
        return time_ms

    assert [scan([0, 0, 0]) for _ in range(3)] == [10, 20, 30]
    assert [scan(RUN) for _ in range(20)][-1] == 230
    assert it.speeds("a", "b") == [300, 300]
    # The cards send by their own timers, and the inputs of the last scan have arrived.
    assert 1500 - 10 * DIGITS_PER_MS < links[0].swap_words(RUN)[1] <= 1500

    it.api.reset()
    it.api.inject("a unplug")
    it.api.inject("b cut")
    assert [scan(RUN) for _ in range(3)] == [10, 20, 30]
    it.api.undo()


def test_ethernet_ip_outputs_end_a_scan(bench, cell_modules):
    run_cyclic_stations(
        bench(drives("a", "b", port="ethernet_ip = '127.0.0.1{n}'"), "--free-ports")
    )


@pytest.mark.netns
def test_profinet_outputs_end_a_scan(bench, cell_modules):
    Cable(apart=False)
    port = "profinet = { interface = 'drives0', station = 'drive{n}' }"
    run_cyclic_stations(bench(drives("a", "b", port=port)))


# Several stations.


def test_stations_get_their_words_in_one_cycle_in_any_order(bench):
    it = bench(drives("a", "b", "c"))
    masters = {name: it.modbus(name) for name in "abc"}
    for master in masters.values():
        master.exchange([0, 0, 0])
    for order in ["abc", "cba", "bca", "acb"] * 5:
        assert len({masters[name].exchange(RUN)[1] for name in order}) == 1
    assert (it.api.time_ms, it.speeds(*"abc")) == (210, [300] * 3)


def test_only_the_named_station_counts(bench):
    it = bench(drives("a", "b"), clock="scan=20ms@B")
    a, b = it.modbus("a"), it.modbus("b")
    for scan in range(1, 4):
        a.exchange(RUN)
        a.exchange(RUN)
        assert it.api.time_ms == 20 * (scan - 1)
        b.exchange(RUN)
        assert it.api.time_ms == 20 * scan
    assert it.api.clock() == "scan=20ms@B"


def test_a_named_station_on_a_shared_bus(bench):
    it = bench(on_sbus("a", "b"), clock="scan=10ms@b")
    bus = it.can()
    for address in (1, 1, 2, 1, 2, 1):
        can_client.SbusDrive(bus, address).exchange(RUN)
    assert it.api.time_ms == 20


def test_the_storage_cell_stores_a_pallet_under_its_own_plc(serve, cell_modules):
    from cell_jobs import store
    from cell_plc import SCAN_MS, Plc, State

    daemon = serve(None, ROOT / "examples/cell/rig.toml", "--free-ports", clock=f"scan={SCAN_MS}ms")
    with closing(Client(daemon.ready["http"])) as api, closing(Plc(daemon.ports)) as plc:
        exchanges, plc.steps = 0, store(1)
        while plc.steps:
            state = plc.state
            plc.scan()
            # It writes a second time in a scan that changes its state.
            exchanges += 1 + (plc.state is not state)
            plc.start()
            assert not plc.alarm
        assert plc.state is State.STOPPED
        assert api.time_ms == SCAN_MS * exchanges
        assert [part.on for part in api.parts()] == ["shelf1"]
        assert api["side1.position"] == api["side2.position"]
        assert not [it for it in api.events() if it.kind in ("skew", "fall", "shear", "fault")]


# Choosing the clock.


def test_a_wrong_clock_names_its_cause(bench, tmp_path):
    text = drives("d") + "[[drive]]\nname = 'lone'\nmodel = 'movidrive-b'\n"
    it = bench(text)
    for clock, cause in [
        ("scan", "needs the PLC's scan time"),
        ("scan=10", "`10` is no time"),
        ("scan=2min", "choose 1ms to 60s"),
        ("scan=10ms@", "no station follows"),
        ("scan=10ms@lonely", "no drive or gateway"),
        ("scan=10ms@lone", "no master can write lone"),
    ]:
        with pytest.raises(Error, match=cause):
            it.api.clock(clock)
        assert cause in it.daemon.run("clock", clock).stderr
        assert cause in vdrive("serve", tmp_path / "rig.toml", "--clock", clock).stderr
    assert it.api.clock() == SCAN
    assert "scan=1s@d" in it.daemon.cli("clock", "scan=1s@d")
    assert "only a manual one steps" in it.daemon.run("step", "1ms").stderr
    assert "choose wait, fail" in vdrive("serve", "--silence", "never").stderr
    (tmp_path / "closed.toml").write_text(drives("d", port=""))
    assert "no port is open" in vdrive("serve", tmp_path / "closed.toml", "--clock", SCAN).stderr


def test_the_python_daemon_takes_the_scan_clock():
    with Daemon(clock="scan=5ms@axis4", binary=BINARY) as daemon:
        with modbus_client.connect(daemon.ports()["axis4.modbus"]) as client:
            modbus_client.ModbusDrive(client).exchange([0])
        assert (daemon.clock(), daemon.time_ms) == ("scan=5ms@axis4", 5)


def test_the_console_pauses_and_resumes_it(bench, visit):
    it = bench(drives("d"), clock="scan=10ms@d")
    page = visit(it.daemon)
    status = page.locator("#clock .status")
    expect(status).to_have_text("follows the PLC")
    press(page, "Pause")
    expect(status).to_have_text("paused")
    expect(named(page, "combobox", "Speed of the clock")).to_have_value("scan=10ms@d")
    press(page, "Run")
    expect(status).to_have_text("follows the PLC")
    it.modbus().exchange(RUN)
    expect(named(page, "timer", "Simulated time")).to_contain_text("0.010")


def test_a_pause_in_the_middle_of_a_scan_shifts_nothing(bench):
    it = bench(drives("a", "b"))
    a, b = it.modbus("a"), it.modbus("b")
    for drive in (a, b, a, b):
        drive.exchange([0, 0, 0])
    it.api.clock("manual")
    a.exchange(RUN)
    it.api.clock(SCAN)
    for drive in (b, a, b):
        drive.exchange(RUN)
    assert (it.api.time_ms, it.speeds("a", "b")) == (40, [30, 30])


def test_a_reset_and_a_restore_repeat_the_run(bench):
    it = bench(drives("a", "b"))
    masters = [it.modbus(name) for name in "ab"]

    def run():
        answers = [master.exchange(RUN) for _ in range(5) for master in masters]
        return answers, it.api.time_ms

    first = run()
    it.api.save("later")
    second = run()
    masters[0].exchange(RUN)
    it.api.restore("later")
    assert run() == second
    it.api.reset()
    assert run() == first


def test_injections_come_at_their_cycle(bench):
    it = bench(drives("d"))
    it.api.inject("d jam at 15ms")
    it.api.inject("d fault 7 when time >= 37ms")
    drive = it.modbus()
    assert [drive.exchange(RUN)[0] >> 8 == 7 for _ in range(5)] == [False] * 4 + [True]
    assert [it.time_ms for it in it.api.events() if it.kind == "injection"] == [15, 37]


def test_a_drive_that_the_scans_leave_alone_keeps_its_deadline(bench):
    it = bench(drives("a", "b"), clock="scan=7ms@a")
    it.api["b.P819"] = 3
    it.modbus("b").exchange([0, 0, 0])
    a = it.modbus("a")
    for _ in range(500):
        a.exchange(RUN)
    assert [(it.time_ms, it.code) for it in it.api.events("b") if it.kind == "fault"] == [
        (3000, 28)
    ]


def test_a_breakpoint_makes_the_clock_manual_until_it_is_resumed(bench):
    it = bench(drives("d"), clock="scan=200ms")
    load(it.daemon, WAITING)
    break_at(it.daemon, 4)
    drive = it.modbus()
    for _ in range(4):
        drive.exchange(RUN)
    assert call(it.daemon, "clock") == {"clock": "manual", "time_ms": 301}
    break_at(it.daemon)
    call(it.daemon, "resume")
    start_ms = it.api.time_ms
    drive.exchange(RUN)
    assert call(it.daemon, "clock") == {"clock": "scan=200ms", "time_ms": start_ms + 200}


def test_time_waits_for_a_lossless_stream(bench):
    it = bench(drives("d"), clock="scan=60s")
    # These samples are more than the queue and the sockets hold.
    with it.api.watch([f"d.H{n}" for n in range(40)], for_ms=60_000) as samples:
        it.modbus().exchange(RUN)

        def stands_still():
            # The console's polling does not wait for the scan.
            times = {call(it.daemon, "run_state")["time_ms"] for _ in range(50)}
            return len(times) == 1 and times.pop()

        assert eventually(stands_still) < 60_000
        assert [sample.time_ms for sample in samples] == list(range(60_001))
    assert it.api.time_ms == 60_000


def test_the_daemon_stops_in_the_middle_of_a_long_scan(bench):
    names = [f"d{n}" for n in range(200)]
    it = bench(drives(*names).replace("P100 = 'fieldbus', P101 = 'fieldbus'", ""), clock="scan=60s")
    it.modbus("d0").exchange(RUN)
    eventually(lambda: call(it.daemon, "run_state")["time_ms"] > 0)
    it.daemon.process.terminate()
    assert it.daemon.process.wait(5) == 0
