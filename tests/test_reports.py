"""The JUnit and lcov files of `vdrive test`, as junitparser and genhtml read them."""

import re
import shutil
import subprocess

import pytest
from junitparser import JUnitXml

from harness import vdrive

RIG = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\n"
PROGRAM = "main() {\n    if (H1)\n        H2 = 1;\n    while (1) H3++;\n}\n"
PASSES = "expect d.fault == 0 for 10ms\n"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(RIG + "program = 'p.ipc'\n")
    (tmp_path / "p.ipc").write_text(PROGRAM)
    (tmp_path / "a.scenario").write_text(PASSES)
    return tmp_path


def cases():
    return [case for suite in JUnitXml.fromfile("out.xml") for case in suite]


def genhtml():
    """How many lines it counts as run, and how many in all."""
    command = ["genhtml", "out.info", "--output-directory", "html"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return tuple(map(int, re.search(r"(\d+) of (\d+) lines", result.stdout).groups()))


def test_tests_of_one_name_all_run_and_are_told_apart(project):
    names = ["same", "same", "same (2)", "same", "a\x01", "a\x02"]
    text = "".join(f"test {name}\nexpect d.fault == {at % 2}\n" for at, name in enumerate(names))
    (project / "a.scenario").write_text(text)
    assert vdrive("test", "--junit", "out.xml").stdout.endswith("3 passed, 3 failed\n")
    assert [(case.name, case.is_passed) for case in cases()] == [
        ("same", True),
        ("same (3)", False),
        ("same (2)", True),
        ("same (4)", False),
        ("a\ufffd", True),
        ("a\ufffd (2)", False),
    ]


def test_a_file_that_is_named_twice_gives_two_keys():
    vdrive("test", ".", "a.scenario", "--junit", "out.xml")
    assert [case.name for case in cases()] == ["a", "a (2)"]


def test_the_totals_are_those_that_a_reader_counts(project):
    (project / "b.scenario").write_text("expect d.fault == 1")
    (project / "c\n<&>.scenario").write_text("nonsense")
    vdrive("test", "--junit", "out.xml")
    report = JUnitXml.fromfile("out.xml")
    assert (report.tests, report.failures, report.errors) == (3, 1, 1)
    report.update_statistics()
    assert (report.tests, report.failures, report.errors) == (3, 1, 1)
    assert cases()[1].result[0].message == "this does not hold"
    assert cases()[2].classname == "c <&>.scenario"


def test_genhtml_reads_the_coverage():
    assert vdrive("test", "--lcov", "out.info").stderr == ""
    assert genhtml() == (2, 3)


def test_coverage_outlasts_a_power_loss_and_a_reset(project):
    text = (
        "wait 10ms\ninject d power-loss for 10ms\nwait 5s\nset d.fault=1\nset d.fault=0\nwait 5s\n"
    )
    (project / "a.scenario").write_text(text + PASSES)
    vdrive("test", "--lcov", "out.info")
    assert "DA:2,3\n" in (project / "out.info").read_text()


def test_a_rig_without_a_program_gives_a_warning(project):
    (project / "rig.toml").write_text(RIG)
    result = vdrive("test", "--lcov", "out.info")
    assert result.returncode == 0
    assert "warning: the lcov file is empty" in result.stderr


def test_a_source_that_is_only_in_a_recording_is_left_out(serve, project):
    shutil.copy("p.ipc", "gone.ipc")
    text = "[control]\ngrpc = 0\nhttp = 0\n" + RIG
    serve(text + "program = 'gone.ipc'", "--record", "run.recording").stop()
    (project / "gone.ipc").unlink()
    (project / "rig.toml").write_text(text + "program = 'p.ipc'")
    (project / "b.scenario").write_text("recording run.recording\n" + PASSES)
    result = vdrive("test", "--lcov", "out.info")
    assert "gone.ipc, since it is not on this disk" in result.stderr
    assert genhtml() == (2, 3)


def test_a_test_at_the_cut_of_a_recording_warns_in_both_places(serve, project):
    serve("[control]\ngrpc = 0\nhttp = 0\n" + RIG, "--record", "run.recording").stop()
    recording = project / "run.recording"
    recording.write_text(recording.read_text()[:-5])
    (project / "a.scenario").write_text("recording run.recording\nexpect d.fault == 0")
    result = vdrive("test", "--junit", "out.xml")
    assert (result.returncode, "breaks off" in result.stdout) == (0, True)
    assert "breaks off" in cases()[0].system_err
