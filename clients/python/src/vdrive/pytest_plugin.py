"""The fixture `vdrive`, and what it adds to the report of a test that fails."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

from vdrive.daemon import Daemon
from vdrive.errors import Error

SHOWN_DRIVES = 8
SHOWN_EVENTS = 12
RUNNING = pytest.StashKey[tuple[Daemon, Path]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("vdrive_rig", "the rig file of the fixture vdrive, relative to this file")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "vdrive(rig, **options): the rig file, relative to the test, and Daemon's options",
    )


@pytest.fixture
def vdrive(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[Daemon]:
    """A daemon of this test's own, on free ports and the manual clock, which records its run."""
    config = request.config
    options: dict[str, Any] = {"record": tmp_path / "run.recording"}
    rig = config.getini("vdrive_rig")
    rig = (config.inipath.parent if config.inipath else config.rootpath) / rig if rig else None
    # The marker nearest to the test comes last, and wins.
    for marker in reversed(list(request.node.iter_markers("vdrive"))):
        options.update(marker.kwargs)
        named = options.pop("rig", marker.args[0] if marker.args else None)
        rig = request.path.parent / named if named else rig
    with Daemon(rig, **options) as daemon:
        request.node.stash[RUNNING] = daemon, options["record"]
        yield daemon


def explain(daemon: Daemon, recording: Path | None) -> str:
    lines = [f"time: {daemon.time_ms / 1000:.3f} s"]
    for drive in daemon.drives()[:SHOWN_DRIVES]:
        state = f"state {drive.state} ({drive.state_name}) at {drive.speed_rpm:.1f} rpm"
        lines.append(f"{drive.name} is in {state}")
        lines += [f"  - {reason.cause}: {reason.remedy}" for reason in daemon.why(drive.name)]
    for event in daemon.events(allow_gaps=True)[-SHOWN_EVENTS:]:
        lines.append(f"{event.time_ms / 1000:>9.3f} s  {event.drive}  {event.message}")
    if recording:
        lines.append(f"To see every telegram: vdrive replay {recording} --trace")
    return "\n".join(lines)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown" and RUNNING in item.stash:
        try:
            report.sections.append(("vdrive", explain(*item.stash[RUNNING])))
        except Error as error:
            report.sections.append(("vdrive", str(error)))
    return report
