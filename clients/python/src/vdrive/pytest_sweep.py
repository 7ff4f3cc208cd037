"""The marker `vdrive_sweep`.

The clean run and the runs with injections come first, and pytest logs none of them. Then it runs
the test clean in its usual way, and that run fails with the sweep's report.
"""

import re
import sys
import time
from argparse import ArgumentTypeError
from collections.abc import Generator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pytest

from vdrive.errors import Error
from vdrive.pytest_runs import Runs
from vdrive.pytest_stash import RUNNING, SWEPT_RUN
from vdrive.sweep import Swept, sweep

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
    seconds: float = 0
    fails_clean: bool = False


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


def named_injections(node: pytest.Item) -> list[str]:
    return [text for marker in node.iter_markers(MARKER) for text in marker.args]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Each injection is a test of its own, which xdist can give to any worker."""
    injections = named_injections(metafunc.definition)
    if injections and "vdrive_injection" in metafunc.fixturenames:
        metafunc.parametrize("vdrive_injection", injections, indirect=True)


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


def flags(item: pytest.Item, folder: Path) -> dict[str, object]:
    """The options of `vdrive sweep` for a test. Of its markers, the nearest wins."""
    options: dict[str, object] = {"from_ms": item.stash[CALL].time_ms}
    for marker in reversed(list(item.iter_markers(MARKER))):
        options.update((name, value) for name, value in marker.kwargs.items() if value is not None)
    for name, value in options.items():
        if name not in OPTIONS:
            raise Error(f"error: {MARKER} has no option {name}; it has {', '.join(OPTIONS)}")
        if not isinstance(value, int) or value < 0:
            raise Error(f"error: {name} of {MARKER} takes a whole number from 0 on, not {value!r}")
    # A test of unittest, and one that pytest.param has marked, is not split by its injections.
    own = getattr(getattr(item, "callspec", None), "params", {}).get("vdrive_injection")
    return {
        **{flag: f"{options[name]}ms" for name, flag in TIMES.items() if name in options},
        "max-runs": options.get("max_runs"),
        "inject": own or " or ".join(map(str, named_injections(item))) or None,
        "shard": "{}/{}".format(*item.config.getoption("vdrive_shard")),
        "recordings": folder,
    }


def sweep_test(item: pytest.Item) -> Result | None:
    """None for a test that is skipped."""
    start, runs = time.monotonic(), Runs(item)
    factory: pytest.TempPathFactory = vars(item.config)["_tmp_path_factory"]
    folder = factory.mktemp(re.sub(r"\W", "_", item.name)[:30] + "_sweep")
    recording = folder / "clean.recording"
    if failed := runs.run(None, recording):
        return Result(Swept(f"{FAILS_CLEAN}\n\n{failed.details}"), fails_clean=True)
    if runs.skipped:
        return None
    try:
        if CALL not in item.stash:
            raise Error(f"error: {MARKER} needs a test that has the fixture vdrive")
        swept = sweep(item.stash[CALL].program, recording, flags(item, folder), runs.run)
    # pytest-timeout fails a test wherever it is.
    except (Error, pytest.fail.Exception) as error:
        swept = Swept(str(error))
    if runs.skipped:
        swept = replace(swept, extent=f"{swept.extent}, of which the test skips {runs.skipped}")
    return Result(swept, time.monotonic() - start)


def is_swept(item: pytest.Item) -> bool:
    config = item.config
    is_once = config.getoption("vdrive_inject") or config.getoption("setuponly", False)
    may_run = all(marker.kwargs.get("run", True) for marker in item.iter_markers("xfail"))
    return item.get_closest_marker(MARKER) is not None and may_run and not is_once


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item: pytest.Item) -> None:
    result = sweep_test(item) if is_swept(item) else None
    if result is None:
        return
    item.stash[RESULT] = result
    if result.swept.is_interrupted:
        # Of an xdist worker, only standard error reaches the terminal.
        print(f"\n{item.nodeid}\n{result.swept.report or ''}", file=sys.stderr, flush=True)
        pytest.exit("interrupted", pytest.ExitCode.INTERRUPTED)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    if SWEPT_RUN in item.stash and RUNNING in item.stash and CALL not in item.stash:
        daemon = item.stash[RUNNING][0]
        item.stash[CALL] = Call(daemon.program, daemon.time_ms)
    if RESULT not in item.stash:
        return (yield)
    result = item.stash[RESULT]
    if result.swept.warning:
        item.warn(pytest.PytestWarning(result.swept.warning))
    # A clean run that has failed fails here again, and its report has been made.
    with suppress(Exception, pytest.fail.Exception) if result.fails_clean else nullcontext():
        yield
    if result.swept.report:
        # The state of this run's rig would add nothing to the report.
        if RUNNING in item.stash:
            del item.stash[RUNNING]
        pytest.fail(result.swept.report, pytrace=False)
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if SWEPT_RUN in item.stash:
        item.stash[SWEPT_RUN].reports.append(report)
    elif report.when == "call" and RESULT in item.stash:
        report.duration += item.stash[RESULT].seconds
        vars(report)["vdrive_swept"] = item.stash[RESULT].swept.extent
        crash = getattr(report.longrepr, "reprcrash", None)
        if crash and item.stash[RESULT].swept.report:
            # In CI and with -vv, pytest's short summary would repeat the whole report.
            crash.message = crash.message.partition("\n")[0]
    return report


def pytest_terminal_summary(terminalreporter: Any) -> None:
    stats = terminalreporter.stats
    reports = [*stats.get("passed", ()), *stats.get("failed", ())]
    swept = sorted((it.nodeid, it.vdrive_swept) for it in reports if vars(it).get("vdrive_swept"))
    if swept:
        terminalreporter.section("vdrive sweeps")
    for name, extent in swept:
        terminalreporter.line(f"{name}: {extent}")
