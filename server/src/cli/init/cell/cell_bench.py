"""The PLC in lockstep with its cell, for the tests."""

from collections.abc import Callable

import pytest
from vdrive import Daemon, Value

from cell_jobs import Step
from cell_plc import SCAN_MS, Plc, State

ACCIDENTS = {"fall", "shear", "skew", "brake-slip", "hard-stop"}


class Bench:
    """One scan of the PLC, then as much time for the cell."""

    def __init__(self, vdrive: Daemon, plc: Plc) -> None:
        self.vdrive, self.plc = vdrive, plc

    def run(self, ms: int) -> None:
        for _ in range(ms // SCAN_MS):
            self.plc.scan()
            self.vdrive.step(SCAN_MS)

    def run_until(self, condition: Callable[[], object], limit_ms: int = 60_000) -> None:
        for _ in range(limit_ms // SCAN_MS):
            self.run(SCAN_MS)
            if condition():
                return
            assert not self.plc.alarm
        pytest.fail(f"still {self.plc.state} at {self.plc.steps[:1]}")

    def press(self, button: str) -> None:
        for level in (1, 0):
            self.vdrive[f"cabinet.{button}"] = level
            self.run(2 * SCAN_MS)

    def begin(self, job: list[Step]) -> None:
        self.plc.steps = job
        self.press("start")

    def begin_with_pallet_on(self, conveyor: str, steps: list[Step]) -> None:
        """Spares a test the pallet's way up to there."""
        self.vdrive.take_part("pallet")
        self.vdrive.put_part("pallet", on=conveyor, front="1.35 m")
        self.begin(steps)

    def finish(self) -> None:
        self.run_until(lambda: self.plc.state is State.STOPPED)

    def expect_alarm(self, alarm: str) -> None:
        self.run_until(lambda: self.plc.alarm)
        assert self.plc.alarm == alarm

    def places(self) -> dict[str, Value]:
        signals = ("car.position_mm", "travel.position_mm", "hoist.position_mm", "pallet.front_mm")
        return self.vdrive.get(*signals)

    def carry_on(self) -> None:
        """With the cause gone, the cell must stand until reset and start, and then do its job."""
        places = self.places()
        assert (self.vdrive["cabinet.alarm_lamp"], self.vdrive["cabinet.run_lamp"]) == (1, 0)
        self.press("start")
        self.press("reset")
        self.finish()
        self.run(200)
        assert self.places() == places
        self.press("start")
        assert (self.vdrive["cabinet.alarm_lamp"], self.vdrive["cabinet.run_lamp"]) == (0, 1)
        self.finish()

    def accidents(self) -> list[tuple[str, str]]:
        return [(it.kind, it.drive) for it in self.vdrive.events() if it.kind in ACCIDENTS]

    def expect_pallet_on(self, conveyor: str) -> None:
        assert (self.vdrive["pallet.on"], self.accidents()) == (conveyor, [])
