"""Runs one test many times, unseen by pytest's report. That needs some of pytest's insides."""

from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from vdrive.pytest_stash import SWEPT_RUN, SweptRun
from vdrive.sweep import Failed


class Runs:
    def __init__(self, item: pytest.Item) -> None:
        self.item = item
        # How many runs have called `pytest.skip` or `pytest.xfail`.
        self.skipped = 0

    def run(self, injection: str | None, recording: Path | None) -> Failed | None:
        reports = self.reports(SweptRun(injection, recording))
        if any(report.skipped or is_xfail(report) for report in reports):
            self.skipped += 1
            return None
        return next((explain(report) for report in reports if report.failed), None)

    def reports(self, run: SweptRun) -> list[pytest.TestReport]:
        item, options = self.item, self.item.config.option
        item.stash[SWEPT_RUN] = run
        # The marker xfail is about the whole sweep.
        runxfail, options.runxfail = options.runxfail, True
        try:
            # With the parent as the next item, only the test's own fixtures are torn down.
            runtestprotocol(item, log=False, nextitem=item.parent)  # type: ignore[arg-type]
        finally:
            options.runxfail = runxfail
            del item.stash[SWEPT_RUN]
            # What the run has printed would pile up, and come with the last report.
            item._report_sections.clear()
            # A method gets a new instance of its class.
            if vars(item).pop("_instance", None) is not None:
                vars(item)["_obj"] = None
        return run.reports


def is_xfail(report: pytest.TestReport) -> bool:
    crash = getattr(report.longrepr, "reprcrash", None)
    return crash is not None and "XFailed" in crash.message.partition(":")[0]


def explain(report: pytest.TestReport) -> Failed:
    crash = getattr(report.longrepr, "reprcrash", None)
    summary = f"{Path(crash.path).name}:{crash.lineno}: {crash.message}" if crash else ""
    sections = [text for title, text in report.sections if title == "vdrive"]
    details = "\n\n".join([report.longreprtext, *sections])
    return Failed((summary or details).strip().partition("\n")[0], details)
