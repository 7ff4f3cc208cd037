"""Tells how much faster than real time the suite ran, daemons' starts and stops included."""

import time
from collections.abc import Iterator

import pytest
from vdrive import Daemon

simulated_s: list[float] = []
wall_s: list[float] = []


@pytest.fixture(autouse=True)
def stopwatch() -> Iterator[None]:
    start = time.perf_counter()
    yield
    wall_s.append(time.perf_counter() - start)


@pytest.fixture(autouse=True)
def timed(stopwatch: None, vdrive: Daemon) -> Iterator[None]:
    yield
    simulated_s.append(vdrive.time_ms / 1000)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    if simulated_s:
        simulated, wall = sum(simulated_s), sum(wall_s)
        terminalreporter.write_line(
            f"{simulated:.1f} s simulated in {wall:.1f} s: {simulated / wall:.1f} times real time"
        )
