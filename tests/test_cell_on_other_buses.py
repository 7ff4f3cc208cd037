"""The storage cell, with nothing changed but its port keys."""

import os
import re
import shutil
import subprocess
import sys
from itertools import count

import pytest

from harness import ROOT, vdrive
from netns import Cable

LONGEST_SUITE_S = 500


def cell_with(folder, port_key):
    """`port_key` makes a device's line from its name, in which `{n}` may stand."""
    cell = shutil.copytree(ROOT / "examples/cell", folder / "cell")
    lines, name = [], None
    for line in (cell / "rig.toml").read_text().splitlines():
        if named := re.match(r'name = "(.*?)"', line):
            name = named[1]
        lines.append(port_key(name) if line.startswith("modbus =") else line)
    (cell / "rig.toml").write_text("\n".join(lines))
    assert "modbus" not in (cell / "rig.toml").read_text()
    return cell


def passes_scenarios_and_suite(cell):
    scenarios = vdrive("test", cell)
    assert scenarios.returncode == 0, scenarios.stdout + scenarios.stderr
    tests = len(re.findall("^def test_", (cell / "test_cell.py").read_text(), re.MULTILINE))
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "test_cell.py"]
    environment = {**os.environ, "VDRIVE": os.path.abspath(scenarios.args[0])}
    suite = subprocess.run(command, cwd=cell, env=environment, capture_output=True, text=True)
    assert suite.returncode == 0, suite.stdout
    assert int(re.search(r"(\d+) passed", suite.stdout)[1]) >= tests


@pytest.mark.timeout(LONGEST_SUITE_S)
def test_over_ethernet_ip(tmp_path):
    hosts = count(10, 10)

    def port_key(name):
        host = f"{{{next(hosts)} + n}}" if "{n}" in name else next(hosts)
        return f'ethernet_ip = "127.0.0.{host}"'

    passes_scenarios_and_suite(cell_with(tmp_path, port_key))


@pytest.mark.netns
@pytest.mark.timeout(LONGEST_SUITE_S)
def test_over_profinet(tmp_path):
    Cable(apart=False)
    line = 'profinet = {{ interface = "drives0", station = "{}" }}'
    passes_scenarios_and_suite(cell_with(tmp_path, line.format))
