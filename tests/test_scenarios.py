"""`vdrive test`."""

import os
import pty
import subprocess
from xml.etree import ElementTree

import pytest

from harness import BINARY, ROOT, vdrive

RIG = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nprogram = 'sign.ipc'\n"
PROGRAM = """main() {
    while (!H1) {}
    if (H1 > 0)
        H2 = 1;
    else if (H1 < -9)
        H2 = -2;
    else
        H2 = -1;
    while (1) {}
}
"""


@pytest.fixture
def project(tmp_path):
    files = {
        "rig.toml": RIG,
        "sign.ipc": PROGRAM,
        "up.scenario": "set d.H1=5\nexpect d.H2 == 1 within 1s\n",
        "more/down.scenario": "rig ../rig.toml\nset d.H1=-5\nwait 20ms\n"
        'test right\nexpect d.H2 == -1\ntest <wrong> & \x07 "odd" one\nexpect d.H2 > 0\n',
        ".hidden/broken.scenario": "nonsense",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_folder_is_searched_and_a_failure_is_explained(project):
    result = vdrive("test", cwd=project)
    assert result.returncode == 1
    assert result.stdout.startswith(
        "ok      more/down.scenario: right (0.020 s)\nFAILED  more/down"
    )
    for part in ("down.scenario:7:1", "expected: d.H2 > 0", "actual:   d.H2 = -1", "DI00"):
        assert part in result.stdout
    assert result.stdout.endswith("2 passed, 1 failed\n")
    assert vdrive("test", "--jobs", "1", cwd=project).stdout == result.stdout


def test_a_filter_and_a_single_file(project):
    assert vdrive("test", "-k", "RIGHT", cwd=project).stdout.endswith("1 passed, 0 failed\n")
    assert vdrive("test", project / "up.scenario").returncode == 0


def test_junit(project):
    vdrive("test", ".", ".hidden", "--junit", "out.xml", cwd=project)
    root = ElementTree.parse(project / "out.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert [suite.get("tests") for suite in root] == ["2", "1", "1"]
    failed = root.find(".//failure/..")
    assert failed.get("name") == '<wrong> & \ufffd "odd" one'
    assert "expected: d.H2 > 0" in failed[0].text
    assert "no file" in root.find(".//error").get("message")


def test_lcov_adds_up_the_runs_of_one_source(project):
    vdrive("test", "--lcov", "out.info", cwd=project)
    lines = (project / "out.info").read_text().splitlines()
    assert [line for line in lines if line.startswith("SF:")] == ["SF:sign.ipc"]
    assert {"DA:3,3", "DA:4,1", "DA:6,0", "DA:8,2", "end_of_record"} <= set(lines)


def test_a_terminal_gets_a_progress_bar(project):
    master, slave = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    subprocess.run([BINARY, "test"], cwd=project, stderr=slave, env=environment)
    assert b" 0/3" in os.read(master, 4096)
    os.close(slave)
    os.close(master)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("empty", "there is no *.scenario file in empty"),
        ("-k nothing", "no test has `nothing`"),
        ("--junit no/out.xml", "cannot write no/out.xml"),
        ("missing.scenario", "cannot read missing.scenario"),
    ],
)
def test_nothing_to_run_is_a_failure(project, arguments, cause):
    (project / "empty").mkdir()
    result = vdrive("test", *arguments.split(), cwd=project)
    assert result.returncode == 1
    assert cause in result.stdout + result.stderr


def test_the_scenarios_of_the_examples_pass():
    result = vdrive("test", ROOT / "examples")
    assert result.returncode == 0, result.stdout
