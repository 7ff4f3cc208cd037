"""What the parts of the pytest plugin tell each other about a test."""

from dataclasses import dataclass, field
from pathlib import Path

import pytest

from vdrive.daemon import Daemon


@dataclass(frozen=True)
class SweptRun:
    """One run of a test that is swept."""

    injection: str | None
    recording: Path | None
    reports: list[pytest.TestReport] = field(default_factory=list)


# The test's daemon while it runs, and its recording.
RUNNING = pytest.StashKey[tuple[Daemon, Path | None]]()
SWEPT_RUN = pytest.StashKey[SweptRun]()
