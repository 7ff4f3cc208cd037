"""The marker `vdrive_sweep`.

The clean run and the runs with injections come first, and pytest logs none of them. Then it runs
the test in its usual way, and that run fails with the sweep's report.
"""

import re
import sys
import time
from argparse import ArgumentTypeError
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from vdrive.errors import Error
from vdrive.pytest_stash import RUNNING, SWEPT_RUN, SweptRun
from vdrive.sweep import Failed, Swept, sweep

MARKER = "vdrive_sweep"
# The marker's options, and the flags of `vdrive sweep` that they are.
TIMES = {"every_ms": "every", "around_ms": "around", "from_ms": "from", "to_ms": "to"}
OPTIONS = (*TIMES, "max_runs")
FAILS_CLEAN = "error: the test fails with nothing injected, so it is not swept"


@dataclass(frozen=True)
class Call:
    """How the rig was when the test's fixtures had been set up."""

    program: str
    time_ms: int


@dataclass(frozen=True)
class Result:
    swept: Swept
    seconds: float


CALL = pytest.StashKey[Call]()
RESULT = pytest.StashKey[Result]()


def shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise ArgumentTypeError(f"`{text}` is no shard; write I/N, with I from 1 to N, such as 2/4")
    return int(found[1]), int(found[2])


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vdrive")
    group.addoption(
        "--vdrive-inject",
        metavar="INJECTION",
        help='run each swept test only once, with this injection, such as "axis1 jam at 470ms"',
    )
    group.addoption(
        "--vdrive-shard",
        metavar="I/N",
        type=shard,
        default=(1, 1),
        help="do only the Ith of N shares of the tests, and of the runs of each sweep",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        f"{MARKER}(*injections, {', '.join(OPTIONS)}): run the test clean, and then with each "
        "injection in and around each of its phases",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Each injection is a test of its own, which xdist can give to any worker."""
    marker = metafunc.definition.get_closest_marker(MARKER)
    if marker and marker.args and "vdrive_injection" in metafunc.fixturenames:
        metafunc.parametrize("vdrive_injection", marker.args, indirect=True)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    number, count = config.getoption("vdrive_shard")
    own: list[pytest.Item] = []
    others: list[pytest.Item] = []
    for position, item in enumerate(items):
        is_own = item.get_closest_marker(MARKER) or position % count == number - 1
        (own if is_own else others).append(item)
    if others:
        config.hook.pytest_deselected(items=others)
        items[:] = own


def run_once(item: pytest.Item, injection: str | None, recording: Path | None) -> Failed | None:
    item.stash[SWEPT_RUN] = SweptRun(injection, recording)
    try:
        # With the parent as the next item, only the test's own fixtures are torn down.
        reports = runtestprotocol(item, log=False, nextitem=item.parent)  # type: ignore[arg-type]
    finally:
        del item.stash[SWEPT_RUN]
        # What the run has printed would pile up, and come with the last report.
        item._report_sections.clear()
    for report in reports:
        if report.failed:
            crash = getattr(report.longrepr, "reprcrash", None)
            summary = f"{Path(crash.path).name}:{crash.lineno}: {crash.message}" if crash else ""
            sections = [text for title, text in report.sections if title == "vdrive"]
            details = "\n\n".join([report.longreprtext, *sections])
            return Failed((summary or details).strip().partition("\n")[0], details)
    return None


def flags(item: pytest.Item, marker: pytest.Mark, folder: Path) -> dict[str, object]:
    if unknown := sorted(set(marker.kwargs) - set(OPTIONS)):
        raise Error(f"error: {MARKER} has no option {unknown[0]}; it has {', '.join(OPTIONS)}")
    options = {"from_ms": item.stash[CALL].time_ms, **marker.kwargs}
    named = getattr(getattr(item, "callspec", None), "params", {})
    return {
        **{flag: f"{options[name]}ms" for name, flag in TIMES.items() if name in options},
        "max-runs": options.get("max_runs"),
        "inject": named.get("vdrive_injection"),
        "shard": "{}/{}".format(*item.config.getoption("vdrive_shard")),
        "recordings": folder,
    }


def sweep_test(item: pytest.Item, marker: pytest.Mark) -> Result:
    start = time.monotonic()
    factory: pytest.TempPathFactory = vars(item.config)["_tmp_path_factory"]
    folder = factory.mktemp(re.sub(r"\W", "_", item.name)[:30] + "_sweep")
    recording = folder / "clean.recording"
    if failed := run_once(item, None, recording):
        return Result(Swept(f"{FAILS_CLEAN}\n\n{failed.details}"), 0)
    try:
        if CALL not in item.stash:
            raise Error(f"error: {MARKER} needs a test that has the fixture vdrive")
        options = flags(item, marker, folder)
        swept = sweep(item.stash[CALL].program, recording, options, partial(run_once, item))
    # pytest-timeout fails a test wherever it is.
    except (Error, pytest.fail.Exception) as error:
        swept = Swept(str(error))
    return Result(swept, time.monotonic() - start)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item: pytest.Item) -> None:
    marker, config = item.get_closest_marker(MARKER), item.config
    if marker is None or config.getoption("vdrive_inject") or config.getoption("setuponly", False):
        return
    item.stash[RESULT] = result = sweep_test(item, marker)
    if result.swept.is_interrupted:
        # Of an xdist worker, only standard error reaches the terminal.
        print(f"\n{item.nodeid}\n{result.swept.report or ''}", file=sys.stderr, flush=True)
        pytest.exit("interrupted", pytest.ExitCode.INTERRUPTED)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    if SWEPT_RUN in item.stash and RUNNING in item.stash and CALL not in item.stash:
        daemon = item.stash[RUNNING][0]
        item.stash[CALL] = Call(daemon.program, daemon.time_ms)
    result = item.stash.get(RESULT, None)
    if result and result.swept.report:
        # The clean state of this run's rig would say nothing of the failures.
        if RUNNING in item.stash:
            del item.stash[RUNNING]
        pytest.fail(result.swept.report, pytrace=False)
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.when == "call" and RESULT in item.stash:
        report.duration += item.stash[RESULT].seconds
        vars(report)["vdrive_swept"] = item.stash[RESULT].swept.extent
    return report


def pytest_terminal_summary(terminalreporter: Any) -> None:
    stats = terminalreporter.stats
    reports = [*stats.get("passed", ()), *stats.get("failed", ())]
    swept = sorted((it.nodeid, it.vdrive_swept) for it in reports if vars(it).get("vdrive_swept"))
    if swept:
        terminalreporter.section("vdrive sweeps")
    for name, extent in swept:
        terminalreporter.line(f"{name}: {extent}")
