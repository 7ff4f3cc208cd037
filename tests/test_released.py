"""Every name that has been released is still there. See `released/README.md`."""

import pytest

from harness import vdrive
from released_names import FINDERS, LISTS, read, show


@pytest.mark.parametrize("file", FINDERS)
def test_no_released_name_is_gone(file):
    released = read(LISTS / file)
    assert released
    gone = released - read(LISTS / "withdrawn.txt") - set(FINDERS[file]())
    if gone:
        pytest.fail(
            f"These names of tests/released/{file} are gone, and users rely on them:\n"
            f"{show(gone)}Bring them back; a new name may stand beside an old one.",
            pytrace=False,
        )


@pytest.mark.parametrize("file", ["lines.scenario", "injections.scenario", "recording.scenario"])
def test_every_released_scenario_line_and_injection_still_runs(file):
    result = vdrive("test", LISTS / file)
    assert result.returncode == 0, f"A released line fails:\n{result.stdout}{result.stderr}"
