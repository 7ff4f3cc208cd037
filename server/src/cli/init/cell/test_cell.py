"""Runs the PLC in lockstep with the cell, and judges it by what the machine really does.

The PLC has only its fieldbus. The tests alone use vdrive's API, to cause faults and to measure.
"""

import math
from contextlib import closing

import pytest

from cell_bench import Bench
from cell_jobs import Move, retrieve, store
from cell_plc import LOWERED_MM, RPM, SCAN_MS, SINK_LIMIT_MM, Plc, State, run

pytestmark = pytest.mark.vdrive("rig.toml")

SCAN_S = SCAN_MS / 1000
# The position window, P922.
WINDOW_MM = 2

# Closed forms from the data in rig.toml, in SI units, with the pallet on board. A lever is the way
# for one radian of the motor, and a mass includes the rotor as the load feels it.
G, PALLET = 9.81, 500
OMEGA = RPM * math.tau / 60

TRAVEL_LEVER = 0.250 / 2 / 12.5
TRAVEL_MASS = 2500 + PALLET + 0.015 / TRAVEL_LEVER**2
TRAVEL_FRICTION = 0.01 * (2500 + PALLET) * G

HOIST_LEVER = 0.200 / 2 / 25
HOIST_WEIGHT = (400 + PALLET) * G
HOIST_FALL = HOIST_WEIGHT / (400 + PALLET + 0.025 / HOIST_LEVER**2)
# The energy of the DC link from 565 V down to 350 V, over the power of lifting and the unit's own.
RIDE_THROUGH_MS = 1000 * 1000e-6 / 2 * (565**2 - 350**2) / (HOIST_WEIGHT * HOIST_LEVER * OMEGA + 20)

SIDE_LEVER = 0.125 / 2 / 16
SIDE_MASS = 100 + (400 + PALLET) / 2 + 0.004 / SIDE_LEVER**2
SIDE_BRAKE = 14 / SIDE_LEVER
STIFFNESS, MAX_SKEW_MM = 300e3, 10


def shuttle_to_fork():
    return store(1)[3:5]


def fork_to_shelf(shelf):
    return store(shelf)[5:]


@pytest.fixture
def plc(vdrive):
    with closing(Plc(vdrive.ports())) as plc:
        yield plc


@pytest.fixture
def cell(vdrive, plc):
    bench = Bench(vdrive, plc)
    bench.finish()
    return bench


@pytest.mark.vdrive(clock="realtime")
def test_it_keeps_its_own_time(plc, vdrive):
    run(plc, [Move(500, 1000, 600)])
    assert vdrive["hoist.position_mm"] == pytest.approx(600, abs=WINDOW_MM)


def test_it_stores_and_retrieves(cell, vdrive):
    cell.begin(store(10))
    cell.finish()
    cell.expect_pallet_on("shelf10")
    assert vdrive["travel.position_mm"] == pytest.approx(5000, abs=WINDOW_MM)
    assert vdrive["hoist.position_mm"] == pytest.approx(2000, abs=WINDOW_MM)

    cell.begin(retrieve(10))
    cell.finish()
    cell.expect_pallet_on("outfeed")


def test_an_emergency_stop_in_mid_move(cell, vdrive):
    cell.begin_with_pallet_on("fork", fork_to_shelf(10))
    cell.run_until(lambda: cell.plc.travel.position_mm > 2500)
    pressed_at_mm = vdrive["travel.position_mm"]
    vdrive["cabinet.estop_ok"] = 0
    cell.expect_alarm("emergency stop")
    cell.run(1500)

    # The crane rolls until its brake has closed, and then slides. A wire takes 1 ms.
    rolling = TRAVEL_FRICTION / TRAVEL_MASS
    braking = rolling + 55 / TRAVEL_LEVER / TRAVEL_MASS
    speed, closing_s = OMEGA * TRAVEL_LEVER, 0.08
    slower = speed - rolling * closing_s
    way = (speed + slower) / 2 * closing_s + slower**2 / (2 * braking)
    way_mm = vdrive["travel.position_mm"] - pressed_at_mm
    assert way_mm == pytest.approx(1000 * way, abs=3 * speed)

    cell.press("reset")
    assert cell.plc.state is State.ALARM
    vdrive["cabinet.estop_ok"] = 1
    cell.run(100)
    assert vdrive["travel.mains"] == 0
    cell.carry_on()
    cell.expect_pallet_on("shelf10")


def test_an_emergency_stop_with_the_pallet_across_a_joint(cell, vdrive):
    cell.begin_with_pallet_on("shuttle", shuttle_to_fork())
    cell.run_until(lambda: cell.plc.cabinet.inputs["fork_middle"])
    cell.run(600)
    vdrive["cabinet.estop_ok"] = 0
    cell.expect_alarm("emergency stop")
    cell.run(500)
    assert (vdrive["shuttle.end"], vdrive["fork.start"]) == (1, 1)

    # The hoist falls until its brake has closed, and then slides, but stays lined up.
    closing_s, braking = 0.04, HOIST_FALL * (110 / HOIST_LEVER / HOIST_WEIGHT - 1)
    speed = HOIST_FALL * closing_s
    sag = speed * closing_s / 2 + speed**2 / (2 * braking)
    assert 500 - vdrive["hoist.position_mm"] == pytest.approx(1000 * sag, abs=3 * speed)

    vdrive["cabinet.estop_ok"] = 1
    cell.carry_on()
    cell.expect_pallet_on("fork")


def test_a_short_mains_dip_is_ridden_through_and_a_long_one_stops_the_cell(cell, vdrive):
    cell.begin_with_pallet_on("fork", fork_to_shelf(10))
    # By then the other axes are at speed and draw little, so the link of the hoist is empty first.
    cell.run_until(lambda: cell.plc.hoist.position_mm > 1400)
    lifting_mm_s = 1000 * OMEGA * HOIST_LEVER
    height_mm = vdrive["hoist.position_mm"]
    vdrive.inject(f"all power-loss 24v for {math.floor(RIDE_THROUGH_MS) - 1}ms")
    cell.run(200)
    assert cell.plc.state is State.RUNNING
    assert vdrive["hoist.position_mm"] - height_mm == pytest.approx(0.2 * lifting_mm_s, abs=1)

    vdrive.inject("all power-loss 24v for 500ms")
    assert vdrive.step_until("hoist.state == 0") == pytest.approx(RIDE_THROUGH_MS, abs=2)
    cell.expect_alarm("hoist is not ready")
    cell.run(2000)
    assert (vdrive["hoist.brake"], vdrive["hoist.speed_mm_s"], vdrive["hoist.mains"]) == (1, 0, 1)
    cell.carry_on()
    cell.expect_pallet_on("shelf10")


def test_a_blocked_barrier_stops_the_crane(cell, vdrive):
    cell.begin_with_pallet_on("fork", fork_to_shelf(2))
    cell.run_until(lambda: cell.plc.travel.position_mm > 2500)
    blocked_at_mm = vdrive["travel.position_mm"]
    with vdrive.inject("fork.end stuck 1"):
        cell.expect_alarm("fork_end is blocked")
        cell.run(2000)
    # A rapid stop on the ramp P136, which the PLC orders within two scans.
    speed = OMEGA * TRAVEL_LEVER
    ramp_mm = 1000 * speed / 2 * 3 * RPM / 3000
    way_mm = vdrive["travel.position_mm"] - blocked_at_mm
    assert ramp_mm <= way_mm <= ramp_mm + 1000 * speed * 2 * SCAN_S
    cell.carry_on()
    cell.expect_pallet_on("shelf2")


def test_a_pallet_that_sticks_in_a_barrier_is_not_sheared(cell, vdrive):
    # With no speed monitoring, only the barriers tell that the rollers are jammed.
    vdrive.set({"rollers2.P500": "off"})
    vdrive.inject("rollers2 jam when shuttle.middle")
    cell.begin(store(1))
    cell.expect_alarm("the pallet has not arrived")
    assert vdrive["shuttle.start"] == 1
    assert vdrive["car.position_mm"] == pytest.approx(500, abs=WINDOW_MM)
    cell.expect_pallet_on("shuttle")


def test_the_other_side_stops_when_one_side_of_the_car_trips(cell, vdrive):
    cell.begin_with_pallet_on("shuttle", shuttle_to_fork())
    cell.run_until(lambda: cell.plc.sides[0].position_mm > 1000)
    with vdrive.watch("car.skew_mm", for_ms=1000) as samples:
        # Just after a scan, so that the PLC learns of it as late as can be.
        cell.plc.scan()
        vdrive["side2.fault"] = 1
        vdrive.step(SCAN_MS)
        cell.expect_alarm("side2 has fault 1")
        cell.run(1000)
        skew_mm = max(abs(sample.values["car.skew_mm"]) for sample in samples)

    # One brake acts alone for a scan and the 10 ms that an order may take to act. That impulse
    # makes the sides swing against each other on the beam.
    omega = math.sqrt(2 * STIFFNESS / SIDE_MASS)
    swing_mm = 1000 * SIDE_BRAKE / SIDE_MASS * (SCAN_S + 0.01) / omega
    assert 0 < skew_mm <= swing_mm < MAX_SKEW_MM
    cell.carry_on()
    cell.expect_pallet_on("fork")


def test_the_car_skews_under_a_plc_that_misses_the_trip(cell, vdrive, monkeypatch):
    monkeypatch.setattr(cell.plc, "trouble", lambda: "")
    vdrive.inject("side2 fault 1 when car.position_mm > 1000")
    cell.begin([Move(2000, 1000, 500)])
    cell.run(2000)
    assert ("skew", "car") in cell.accidents()


def test_a_failed_hoist_brake(cell, vdrive):
    cell.begin_with_pallet_on("fork", [Move(500, 1000, 1200)])
    cell.finish()
    cell.run(500)
    height_mm = vdrive["hoist.position_mm"]
    vdrive.inject("hoist brake-failure")
    cell.expect_alarm("the hoist sinks through its brake")

    # It falls freely past the limit, which the PLC reads in whole mm and up to a scan late.
    # The bench has run one more scan since.
    fall_s = math.sqrt(2 * (SINK_LIMIT_MM + 1) / 1000 / HOIST_FALL) + 2 * SCAN_S
    sunk_mm = height_mm - vdrive["hoist.position_mm"]
    assert SINK_LIMIT_MM < sunk_mm <= 1000 * HOIST_FALL * fall_s**2 / 2

    cell.run(3500)
    assert vdrive["hoist.position_mm"] == pytest.approx(LOWERED_MM, abs=WINDOW_MM)
    assert vdrive["hoist.torque"] == pytest.approx(HOIST_WEIGHT * HOIST_LEVER, rel=0.01)
    assert (vdrive["pallet.on"], cell.accidents()) == ("fork", [("brake-slip", "hoist")])


def test_a_brake_that_fails_in_mid_move_is_noticed_at_the_stop(cell, vdrive):
    vdrive.inject("hoist brake-failure when hoist.position_mm > 600")
    cell.begin([Move(500, 1000, 1000)])
    cell.expect_alarm("the hoist sinks through its brake")
    cell.run(3000)
    assert vdrive["hoist.position_mm"] == pytest.approx(LOWERED_MM, abs=WINDOW_MM)
    assert cell.accidents() == [("brake-slip", "hoist")]
