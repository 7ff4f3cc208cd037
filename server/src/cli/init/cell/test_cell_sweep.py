"""One short job, with a fault in and around each of its phases.

Whenever the fault comes, the PLC must raise its alarm and stand. After reset and start it must
finish the job.
"""

from contextlib import closing

import pytest

from cell_bench import Bench
from cell_jobs import FORWARD, Convey, Move, Wait
from cell_plc import Plc, State

pytestmark = pytest.mark.vdrive("rig.toml")

JOB = [
    Move(500, 1000, 510),
    Convey(("infeed",), FORWARD, Wait(dark=("infeed_end",))),
    Move(500, 1000, 500),
]


@pytest.fixture
def cell(vdrive):
    """A sweep injects nothing until the fixtures are set up."""
    vdrive.take_part("pallet")
    vdrive.put_part("pallet", on="infeed", front="1.79 m")
    with closing(Plc(vdrive.ports())) as plc:
        bench = Bench(vdrive, plc)
        bench.finish()
        yield bench


@pytest.mark.vdrive_sweep(
    "hoist fault 1", "rollers1 fault 1", "travel unplug for 20ms", every_ms=20
)
def test_it_stops_for_a_fault_and_then_finishes_its_job(cell, vdrive, vdrive_injection):
    plc = cell.plc
    plc.steps = list(JOB)
    plc.start()
    cell.run_until(lambda: plc.state is not State.RUNNING or plc.alarm)
    if vdrive_injection:
        # A fault in the job's last scan shows in the next.
        cell.run(40)
        assert plc.state is State.ALARM, f"the PLC is {plc.state.name}"
        cell.run(100)
        cell.press("reset")
        cell.finish()
        cell.press("start")
        cell.finish()
    assert vdrive["infeed.end"] == 1, "the pallet has not come to the barrier"
    assert vdrive["hoist.position_mm"] == pytest.approx(500, abs=2)
    cell.expect_pallet_on("infeed")
