"""One step that writes, runs and reads. With factory ramps a drive gains 1.5 rpm a millisecond."""

import json
import math
import subprocess
import sys
from contextlib import closing

import pytest
from vdrive import Client, Invalid, Refused, Unknown

from harness import BINARY, PATIENCE, ROOT, post, rig, vdrive

RUN = {"d.PO.control": 6, "d.PO.speed": 1500}


@pytest.fixture
def client(daemon):
    with closing(Client(daemon.ready["http"])) as client:
        yield client


def test_it_writes_before_the_first_cycle_and_reads_after_the_last(client):
    read = client.step(100, set=RUN, get=["d.speed", "d.PO2", "d.speed > 100", "time"])
    assert read == {"d.speed": 150, "d.PO2": 7500, "d.speed > 100": 1, "time": 100}
    assert client.step(0, set={"d.H1": -3}, get="d.H1") == {"d.H1": -3}
    assert client.step(1) == {}
    assert client.time_ms == 101


@pytest.mark.parametrize(
    ("writes", "reads", "error", "cause"),
    [
        ({"d.H1": 1, "d.speed": 5}, [], Refused, "d.speed"),
        ({"d.H1": 1, "d.nothing": 5}, [], Unknown, "d.nothing"),
        ({"d.H1": 1, "d.H2 + 1": 5}, [], Unknown, "no such signal"),
        ({"d.H1": 1}, ["d.sped"], Unknown, "did you mean speed"),
        ({"d.H1": 1}, ["d.speed >"], Invalid, "`d.speed >`: .* at its end"),
    ],
)
def test_a_refused_step_writes_nothing_and_runs_no_cycle(client, writes, reads, error, cause):
    with pytest.raises(error, match=cause):
        client.step(10, set=writes, get=reads)
    assert (client.time_ms, client["d.H1"]) == (0, 0)


def test_a_running_clock_refuses_the_writes_too(client):
    client.clock("realtime")
    with pytest.raises(Refused, match="only a manual one steps"):
        client.step(0, set={"d.H1": 1})
    assert client["d.H1"] == 0


def test_a_refused_step_leaves_its_frames_for_the_next(daemon, client):
    daemon.socketcand().sendall(b"< send B 4 0 6 1D 4C >")
    with pytest.raises(Refused):
        client.step(10, frames=1, set={"d.speed": 5})
    assert client.step(0, frames=1, get="d.PO.speed") == {"d.PO.speed": 1500}


def test_the_command(daemon):
    sets = ["--set", "d.PO.control=6", "--set", "d.PO.speed=1500 rpm"]
    assert daemon.cli("step", "100ms", *sets, "--get", "d.speed,d.PO1") == (
        "d.speed = 150\nd.PO1 = 6\n"
    )
    until = ["step", "--until", "d.speed >= 300", "--get", "d.speed"]
    assert daemon.cli(*until) == "0.100 s\nd.speed = 300\n"
    assert json.loads(daemon.cli(*until, "--json")) == {"d.speed": 300}


def test_json(daemon):
    request = {"duration_ms": 5, "writes": [{"signal": "d.H1", "value": 7}], "signals": ["d.H1"]}
    assert json.load(post(daemon, "step", json.dumps(request))) == {
        "time_ms": 5,
        "elapsed_ms": 5,
        "values": [{"signal": "d.H1", "value": 7}],
    }


def test_its_writes_are_recorded_and_replayed(serve, tmp_path):
    recording = tmp_path / "run.recording"
    daemon = serve(rig(), "--record", recording)
    with closing(Client(daemon.ready["http"])) as client:
        client.step(100, set=RUN)
    daemon.stop()
    replayed = vdrive("replay", recording, "--get", "d.speed,d.PO.speed - d.speed", "--json")
    assert json.loads(replayed.stdout) == {"d.speed": 150, "d.PO.speed - d.speed": 1350}


def test_the_tank_fills_as_its_equation_says(monkeypatch):
    monkeypatch.setenv("VDRIVE", BINARY)
    command = [sys.executable, ROOT / "examples/tank_model.py"]
    output = subprocess.check_output(command, text=True, timeout=PATIENCE)
    rows = [[float(word) for word in line.split()[::2]] for line in output.splitlines()]
    assert len(rows) == 20
    # n = 1500 rpm (1 - h / 2 m), so h' = 0.2 m/s - 0.2 h/s. The pump's start costs about 30 ms.
    for seconds, level_m, rpm in rows:
        expected_m = 1 - math.exp(-seconds / 5)
        assert level_m == pytest.approx(expected_m, abs=0.007)
        assert rpm == pytest.approx(1500 - 750 * expected_m, abs=8)
