"""Variables by their names, words by their meaning and expressions, through the daemon."""

import csv
import json
import subprocess
from contextlib import closing

import pytest
from vdrive import Client

from harness import BINARY, CONTROL, PATIENCE, eventually, post, vdrive

COUNTER = """#include <constb.h>
#define limit H10
long pallets;
main() { while (1) { pallets = limit + 1; } }
"""
# Nothing joins the two, so each is a cell. `left` gains 1.5 rpm a millisecond and `right` 0.75.
PAIR = CONTROL + "".join(
    f"[[drive]]\nname = '{name}'\nmodel = 'movidrive-b'\nmodbus = 0\nprogram = 'counter.ipc'\n"
    "inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }\n"
    f"parameters = {{ P100 = 'fieldbus', P101 = 'fieldbus', P130 = {ramp}, limit = 4 }}\n"
    for name, ramp in [("left", 2), ("right", 4)]
)
LEAD = "left.speed - right.speed"


@pytest.fixture
def pair(serve, tmp_path):
    (tmp_path / "counter.ipc").write_text(COUNTER)
    daemon = serve(PAIR, "--record", tmp_path / "run.recording")
    for name in ["left", "right"]:
        daemon.cli("set", f"{name}.PO.control=6", f"{name}.PO.speed=1500")
    daemon.step(100)
    return daemon


def test_python_reads_writes_and_watches(pair):
    with closing(Client(pair.ready["http"])) as client:
        client["left.limit"] = 8
        watched = ["left.pallets", LEAD, "left.speed > 200"]
        with client.watch(watched, every_ms=100, for_ms=100) as samples:
            client.step(100)
            assert [[it.values[name] for name in watched] for it in samples] == [
                [5, 75, 0],
                [9, 150, 1],
            ]


def test_a_watch_on_changes_sees_only_those_of_the_expression(pair):
    with (
        closing(Client(pair.ready["http"])) as client,
        client.watch("left.speed >= 300", every_ms=0, for_ms=500) as samples,
    ):
        client.step(500)
        assert [(it.time_ms, *it.values.values()) for it in samples] == [(100, 0), (200, 1)]


def test_get_takes_expressions(pair):
    assert pair.cli("get", LEAD, "right.pallets") == f"{LEAD} = 75\nright.pallets = 5\n"
    assert pair.api.get(LEAD) == 75
    # JSON has no number for this.
    assert json.loads(pair.cli("get", "left.power + 1", "--json")) == {"left.power + 1": "NaN"}


def test_a_table_quotes_the_title_of_an_expression(pair, tmp_path):
    table = tmp_path / "lead.csv"
    command = [BINARY, "watch", LEAD, "left.pallets", "--csv", table, "--for", "2ms"]
    with subprocess.Popen([*command, "--server", pair.ready["grpc"]]) as watch:
        eventually(lambda: table.exists() and table.read_text())
        pair.step(2)
        assert watch.wait(PATIENCE) == 0
    lines = table.read_text().splitlines()
    assert lines[0] == f'time_ms,"{LEAD}",left.pallets'
    assert list(csv.reader(lines[1:])) == [
        ["100", "75", "5"],
        ["101", "75.75", "5"],
        ["102", "76.5", "5"],
    ]


def test_the_scope_works_out_expressions_over_cells_in_every_cycle(pair):
    signals = ["left.pallets", LEAD, "right.power == mains", "time", "right.PO.speed"]
    request = {"signals": signals, "duration_ms": 3000, "lossless": True}
    response = post(pair, "scope", json.dumps(request))
    pair.step(3000)
    blocks = [json.loads(line)["channels"] for line in response]
    columns = [[it for block in blocks for it in block[n]["values"]] for n in range(len(signals))]
    times = list(range(100, 3101))
    leads = [min(1.5 * ms, 1500) - min(0.75 * ms, 1500) for ms in times]
    assert columns == [[5] * 3001, pytest.approx(leads), [1] * 3001, times, [1500] * 3001]


def test_a_recording_replays_writes_by_name(pair, tmp_path):
    pair.cli("step", "10ms", "--set", "right.limit=20")
    pair.stop()
    replayed = vdrive("replay", tmp_path / "run.recording", "--get", "right.pallets")
    assert replayed.stdout == "right.pallets = 21\n"


def test_a_program_runs_alone_with_its_names(tmp_path):
    (tmp_path / "counter.ipc").write_text(COUNTER)
    options = ["--for", "50ms", "--set", "limit=6", "--get", "pallets,pallets.3,ActPos_Mot"]
    result = vdrive("ipos", "run", tmp_path / "counter.ipc", *options)
    assert result.stdout == "pallets = 7\npallets.3 = 0\nActPos_Mot = 0\n"
