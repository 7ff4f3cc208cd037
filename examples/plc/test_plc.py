"""Takes the PLC through everything that can go wrong, in lockstep with its drive.

pip install ../../clients/python pytest
pytest
"""

from contextlib import closing

import pytest

from plc import SCAN_MS, Plc, State

pytestmark = pytest.mark.vdrive("rig.toml")

# 1500 rpm on a ramp of 0.5 s for 3000 rpm: 31.25 mm to speed up, and as far to stop.
PHASES = {
    "starting": "axis.speed > 0",
    "speeding up": "axis.speed > 750",
    "at speed": "axis.position > 40960",
    "slowing down": "axis.position > 69632 and axis.speed < 750",
    "settling": "axis.position >= 81900",
}


class Bench:
    """One scan of the PLC, then as much time for the drive."""

    def __init__(self, vdrive, plc):
        self.vdrive, self.plc = vdrive, plc

    def run(self, ms):
        for _ in range(ms // SCAN_MS):
            self.plc.scan()
            self.vdrive.step(SCAN_MS)

    def run_to(self, state, limit_ms=10_000):
        for _ in range(limit_ms // SCAN_MS):
            self.run(SCAN_MS)
            if self.plc.state in (state, State.ALARM):
                break
        assert self.plc.state is state, self.plc.alarm

    def move_to(self, mm):
        self.plc.move_to(mm)
        self.run_to(State.READY)
        # The reference point is the zero pulse before the cam, which is the machine's 0.
        assert self.vdrive["axis.machine_position"] / 409.6 == pytest.approx(mm, abs=1)

    def expect_alarm(self, alarm):
        self.run_to(State.ALARM)
        assert self.plc.alarm == alarm

    def recover(self):
        """With the cause gone, the axis must stand until it is acknowledged, and then work."""
        self.vdrive.undo()
        self.run(500)
        place = self.vdrive["axis.machine_position"]
        self.run(500)
        assert (self.plc.state, self.vdrive["axis.machine_position"]) == (State.ALARM, place)
        self.plc.acknowledge()
        self.run_to(State.READY)
        self.move_to(50)


@pytest.fixture
def cold(vdrive):
    plc = Plc(vdrive.address("axis.modbus"))
    with closing(plc.link):
        yield Bench(vdrive, plc)


@pytest.fixture
def bench(cold):
    cold.run_to(State.READY)
    return cold


def test_it_references_and_moves(bench):
    bench.move_to(250)
    bench.move_to(10)


def test_a_pulled_cable_stops_both_sides(bench, vdrive):
    vdrive.inject("axis unplug when axis.speed == 1500")
    bench.plc.move_to(250)
    bench.expect_alarm("no connection")
    bench.run(200)
    assert vdrive["axis.fault"] == 28
    bench.recover()


def test_slow_replies_are_borne(bench, vdrive):
    vdrive.inject("axis slow 50ms")
    bench.move_to(100)


def test_missing_replies_stop_the_axis(bench, vdrive):
    vdrive.inject("axis mute when axis.speed == 1500")
    bench.plc.move_to(250)
    bench.expect_alarm("no connection")
    bench.recover()


def test_a_cut_connection_is_opened_again(bench, vdrive):
    vdrive.inject("axis cut for 30ms when axis.speed == 1500")
    bench.move_to(250)
    assert vdrive.injections() == []


def test_a_limit_switch(bench):
    bench.plc.move_to(400)
    bench.expect_alarm("fault 29")
    bench.recover()


def test_a_jam_is_a_lag_error(bench, vdrive):
    vdrive.inject("axis jam when axis.position > 40960")
    bench.plc.move_to(250)
    bench.expect_alarm("fault 42")
    bench.recover()


def test_power_loss(bench, vdrive):
    vdrive.inject("axis power-loss when axis.position > 40960")
    bench.plc.move_to(250)
    bench.expect_alarm("no connection")
    bench.recover()


def test_a_fault_while_referencing(cold, vdrive):
    vdrive.inject("axis fault 7 held when axis.speed < -500")
    cold.expect_alarm("fault 7")
    cold.recover()


@pytest.mark.parametrize("phase", PHASES)
def test_a_fault_in_each_phase_of_a_move(bench, vdrive, phase):
    vdrive.inject(f"axis fault 7 held when {PHASES[phase]}")
    bench.plc.move_to(200)
    bench.expect_alarm("fault 7")
    bench.recover()


def test_a_fault_whose_cause_stands_comes_again(bench, vdrive):
    vdrive.inject("axis fault 11 held")
    bench.expect_alarm("fault 11")
    bench.plc.acknowledge()
    bench.expect_alarm("fault 11")
    bench.recover()
