"""The project that a reader of docs/ci.md has typed in."""

import re

from harness import ROOT

PAGE = (ROOT / "docs/ci.md").read_text()
BUG = """            if scan == 30:
                words[0] |= RESET  # a clean start for the second stage
"""
# The reset comes with the scan at 300 ms. A fault shows in the status word one cycle after it has
# come, so the scan at 290 ms has not seen one of 290 ms.
WINDOW = (
    "belt fault 7 from 290 to 300 ms, while at constant speed\n  inject belt fault 7 at 290ms\n"
)


def write_project(folder):
    for name, text in re.findall(r"[Aa]s\s+`([\w.]+)`[^`]*?:\n\n```\w+\n(.*?)```", PAGE, re.S):
        (folder / name).write_text(text)
    return folder


def mend_plc(folder):
    plc = folder / "belt_plc.py"
    assert BUG in plc.read_text()
    plc.write_text(plc.read_text().replace(BUG, ""))
