"""Three bugs in copies of the storage cell's PLC. The sound one is swept in examples/cell."""

import re
import shutil

import pytest

from harness import ROOT, run_pytest

LONGEST_SUITE_S = 500

# Each with the injection that shows it, and its edits.
BUGS = {
    "a stale flag skips a step after an alarm": (
        "hoist fault 1",
        [
            (
                "        self.places: list",
                "        self.has_just_ended = False\n        self.places: list",
            ),
            (
                "        if is_done:\n",
                "        self.has_just_ended = is_done\n        if is_done:\n",
            ),
            (
                "is State.STOPPED and self.steps:\n",
                "is State.STOPPED and self.steps:\n"
                "            del self.steps[: self.has_just_ended]\n",
            ),
        ],
    ),
    "each step begins with a reset": (
        "rollers1 fault 1",
        [
            (
                "            self.command(self.steps[0])\n",
                "            self.command(self.steps[0])\n"
                "            for roller in self.gateway.rollers.values():\n"
                "                roller.control |= RESET if self.elapsed_ms == 0 else 0\n",
            )
        ],
    ),
    "the end of a step overwrites an alarm": (
        "travel unplug for 20ms",
        [
            (
                "            self.alarm = alarm\n            self.enter(State.ALARM)\n",
                "            self.alarm, was_running = alarm, self.state is State.RUNNING\n"
                "            self.enter(State.ALARM)\n"
                "            if was_running and isinstance(self.steps[0], Move):\n"
                "                self.run_step()\n",
            )
        ],
    ),
}


@pytest.mark.timeout(LONGEST_SUITE_S)
@pytest.mark.parametrize(("injection", "edits"), BUGS.values(), ids=BUGS)
def test_the_sweep_finds_what_the_plain_suite_misses(tmp_path, injection, edits):
    cell = shutil.copytree(ROOT / "examples/cell", tmp_path / "cell")
    source = (cell / "cell_plc.py").read_text()
    for right, wrong in edits:
        assert source.count(right) == 1
        source = source.replace(right, wrong)
    (cell / "cell_plc.py").write_text(source)

    # The test in real time is left out, since it has no fault, and a busy machine could trip it.
    plain = run_pytest(cell, "-n2", "test_cell.py", "-k", "not its_own_time")
    assert plain.returncode == 0, plain.stdout

    test = "test_cell_sweep.py::test_it_stops_for_a_fault_and_then_finishes_its_job"
    report = run_pytest(cell, f"{test}[{injection}]").stdout
    window = (
        rf"^{injection} (?:from (\d+) to|at) (\d+) ms, while .*\n  inject .*\n.*\n  recording: "
    )
    windows = re.findall(window, report, re.M)
    assert windows and f"in {len(windows)} window" in report, report
    assert all(int(last) - int(first or last) + 1 < 30 for first, last in windows), report
