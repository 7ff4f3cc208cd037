"""Sweeps, shards, coverage and denied warnings in `vdrive test`."""

import json
import os
import pty
import re
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from harness import BINARY, PATIENCE, ROOT, rig, vdrive

SWEPT = """send d 6 7500 every 10ms
test blind spot
sweep d power-loss for 1ms over 1s every 10ms
wait 470ms
expect d.power == mains for 30ms
wait 1s
"""
WINDOW = "d power-loss for 1ms from 470 to 500 ms, while accelerating\n"
SAMPLE = ROOT / "tests/formats/coverage/v1.json"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(rig())
    return tmp_path


def read_until(master, pattern):
    shown = b""
    while not re.search(pattern, shown):
        shown += os.read(master, 4096)
    return shown


def test_a_window_is_in_the_output_and_in_the_junit_file(project):
    (project / "a.scenario").write_text(SWEPT)
    result = vdrive("test", "--junit", "out.xml")
    assert result.returncode == 1
    assert WINDOW + "  inject d power-loss for 1ms after 470ms\n" in result.stdout
    failure = ElementTree.parse("out.xml").find(".//failure")
    assert failure.get("message") == "4 of 101 runs fail, in 1 window"
    assert WINDOW in failure.text


def test_the_limit_on_runs_can_be_moved(project):
    (project / "a.scenario").write_text(SWEPT.replace("power-loss", "jam"))
    assert "101 runs, and the limit is 100\n" in vdrive("test", "--max-runs", "100").stdout
    assert "blind spot (101 runs)" in vdrive("test", "--max-runs", "101").stdout


def test_shards_do_each_test_and_each_run_once(project):
    tests = "".join(f"test t{n}\nexpect d.fault == 0\n" for n in range(5))
    (project / "a.scenario").write_text(SWEPT.replace("power-loss", "jam") + tests)
    shards = [vdrive("test", "--shard", f"{n}/3").stdout for n in (1, 2, 3)]
    assert sorted(re.findall(r": (t\d)", "".join(shards))) == [f"t{n}" for n in range(5)]
    assert [re.search(r"(\d+) runs", shard)[1] for shard in shards] == ["33", "34", "34"]
    idle = vdrive("test", "-k", "t1", "--shard", "2/2")
    assert (idle.returncode, idle.stdout) == (0, "0 passed, 0 failed\n")
    assert "`0/3` is no shard" in vdrive("test", "--shard", "0/3").stderr


def test_it_has_a_progress_bar_and_an_interrupt_prints_what_was_found(project):
    (project / "a.scenario").write_text(
        "send d 6 7500 every 10ms\nsweep d fault 7 for 1ms over 90s every 1ms\n"
        "expect d.fault == 0 for 2ms\nwait 90s\n"
    )
    master, slave = pty.openpty()
    command = [BINARY, "test", "--junit", "out.xml"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=slave, env=environment) as run:
        try:
            read_until(master, rb" ([4-9]|\d\d+)/90001 runs")
        finally:
            run.send_signal(signal.SIGINT)
        printed = run.communicate(timeout=PATIENCE)[0].decode()
    os.close(slave)
    os.close(master)
    assert run.returncode == -signal.SIGINT
    assert re.search(r"SIGINT has ended the sweep after \d+ of 90001 runs", printed)
    found = "from 0 to 2 ms (not narrowed yet)\n  inject d fault 7 for 1ms after 0ms\n"
    assert found in printed
    assert found in ElementTree.parse("out.xml").find(".//error").text


def test_deny_warnings(project):
    (project / "a.scenario").write_text("set d.P876=off\nsend d 6\nexpect d.speed == 0 for 20ms")
    assert vdrive("test").returncode == 0
    denied = vdrive("test", "--deny-warnings")
    assert denied.returncode == 1
    assert re.search("d has warned at .*P876 is off", denied.stdout)


def met(document, kind):
    (drive,) = json.loads(document)["drives"]
    return [item["number"] for item in drive[kind] if item["met"]]


def test_the_coverage_of_shards_adds_up(project):
    (project / "a.scenario").write_text(
        "test one\ninject d fault 7\nexpect d.fault == 7 for 5ms\n"
        "test two\nsend d 6 500\nwait 5ms\ninject d fault 11\nexpect d.fault == 11\n"
    )
    for n in (1, 2):
        assert vdrive("test", "--shard", f"{n}/2", "--coverage-json", f"{n}.json").returncode == 0
    assert met((project / "1.json").read_text(), "faults") == [7]
    both = vdrive("coverage", "1.json", "2.json", "--json").stdout
    assert met(both, "faults") == [7, 11]
    assert 4 in met(both, "states") and 4 not in met((project / "1.json").read_text(), "states")

    table = vdrive("coverage", "1.json", "2.json").stdout
    assert re.search(r"faults met +2 +F07 DC link overvoltage, F11 overtemperature", table)
    assert re.search(r"faults never met +\d+ +F01, F03, F04, F06, F08,", table)
    assert table in vdrive("test", "--coverage").stdout


def test_a_daemon_tells_its_coverage_which_no_reset_forgets(daemon):
    daemon.cli("inject", "d fault 7")
    daemon.cli("reset")
    assert met(daemon.cli("coverage", "--json"), "faults") == [7]


def test_the_stored_sample_of_the_format_is_read():
    assert json.loads(vdrive("coverage", SAMPLE, "--json").stdout) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]", "no vdrive-coverage file"),
        ('{"format": "vdrive-coverage", "version": 2}', "a newer vdrive wrote it in format 2"),
        ('{"format": "vdrive-coverage", "version": 1}', "it is damaged: missing field `drives`"),
    ],
)
def test_a_wrong_coverage_file_is_refused_and_not_overwritten(project, text, cause):
    (project / "x.json").write_text(text)
    (project / "a.scenario").write_text("expect d.fault == 0")
    assert cause in vdrive("coverage", "x.json").stderr
    assert "is no coverage file" in vdrive("test", "--coverage-json", "x.json").stderr
