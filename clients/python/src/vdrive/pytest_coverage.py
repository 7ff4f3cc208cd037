"""The states and the faults that the drives have met, over all tests and all xdist workers."""

import json
import subprocess
import tempfile
from collections.abc import Generator, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest

from vdrive.daemon import find_program
from vdrive.errors import Error
from vdrive.pytest_stash import RUNNING, SWEPT_RUN

LABEL = {"format": "vdrive-coverage", "version": 1}


class Totals:
    """Drives of one name and one model count as one."""

    def __init__(self) -> None:
        self.drives: dict[tuple[str, str], dict[str, Any]] = {}

    def add(self, drives: Iterable[dict[str, Any]]) -> None:
        for drive in drives:
            total = self.drives.setdefault((drive["drive"], drive["model"]), dict(drive))
            for kind in ("states", "faults"):
                # Of two items with one number, the one that was met comes last and stays.
                items = sorted(total[kind] + drive[kind], key=lambda it: (it["number"], it["met"]))
                total[kind] = list({item["number"]: item for item in items}.values())

    def json(self) -> str:
        drives = [drive for _, drive in sorted(self.drives.items())]
        return json.dumps({**LABEL, "drives": drives}, separators=(",", ":")) + "\n"


# What all runs of one test have met.
MET = pytest.StashKey[Totals]()


class Coverage:
    def __init__(self, config: pytest.Config) -> None:
        self.config, self.totals = config, Totals()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None, object, object]:
        if RUNNING in item.stash:
            # A daemon that has died fails the test as it is closed.
            with suppress(Error):
                drives = item.stash[RUNNING][0].coverage()["drives"]
                item.stash.setdefault(MET, Totals()).add(drives)
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if report.when == "teardown" and MET in item.stash and SWEPT_RUN not in item.stash:
            # Only its reports come back from a worker.
            vars(report)["vdrive_coverage"] = list(item.stash[MET].drives.values())
            del item.stash[MET]
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.totals.add(getattr(report, "vdrive_coverage", ()))

    def pytest_sessionfinish(self) -> None:
        path = self.config.getoption("vdrive_coverage_json")
        if path and not hasattr(self.config, "workerinput"):
            path = self.config.invocation_params.dir / path
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(self.totals.json())

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.config.getoption("vdrive_coverage"):
            terminalreporter.section("vdrive coverage")
            terminalreporter.line(self.table())

    def table(self) -> str:
        with tempfile.TemporaryDirectory(prefix="vdrive-") as folder:
            path = Path(folder) / "coverage.json"
            path.write_text(self.totals.json())
            try:
                command = [find_program(), "coverage", str(path)]
            except Error as error:
                return str(error)
            shown = subprocess.run(command, capture_output=True, encoding="utf-8")
        return (shown.stdout + shown.stderr).rstrip()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vdrive")
    group.addoption(
        "--vdrive-coverage",
        action="store_true",
        help="print the states and the faults that each drive has met, and those that it never has",
    )
    group.addoption("--vdrive-coverage-json", metavar="FILE", help="write those as JSON")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("vdrive_coverage") or config.getoption("vdrive_coverage_json"):
        config.pluginmanager.register(Coverage(config))
