"""The installed package, its fixture, and the example suite that uses them."""

import re
import shutil
import socket
from importlib.resources import files

import pytest
from vdrive import Client, Daemon, Incomplete, Invalid, Refused, Unknown, Unmet, Unreachable

import harness
from harness import ROOT, rig, run_pytest


def test_the_package_is_typed():
    assert files("vdrive").joinpath("py.typed").is_file()


def test_signals_time_and_snapshots(vdrive):
    vdrive.set({"axis1.PO1": 6, "axis1.PO2": 7500, "axis1.DI04": False})
    vdrive.step(100)
    vdrive.save("early")
    assert vdrive.step_until("axis1.speed == 1500") == 900
    vdrive.restore("early")
    assert vdrive.get("axis1.speed", "axis1.power") == {"axis1.speed": 150, "axis1.power": "mains"}
    assert (vdrive.time_ms, vdrive.clock(), vdrive.snapshots()) == (100, "manual", {"early": 100})
    vdrive.forget("early")
    vdrive.reset()
    assert (vdrive.snapshots(), vdrive.drives()[0].speed_rpm) == ({}, 0)


def test_an_injection_ends_with_its_block(vdrive):
    with vdrive.inject("axis1 fault 7") as fault:
        assert vdrive.injections() == [fault]
        assert any("F07" in reason.cause for reason in vdrive.why("axis1"))
    assert vdrive["axis1.fault"] == 0
    assert [event.code for event in vdrive.events("axis1") if event.kind == "fault"] == [7]
    assert vdrive.events("axis2") == []
    with vdrive.inject("axis1 jam"):
        vdrive.reset()


def test_streams(vdrive):
    with vdrive.watch("axis1.speed", for_ms=2) as samples, vdrive.trace(for_ms=2) as traffic:
        with socket.create_connection(vdrive.address("can0.slcan")) as bus:
            bus.sendall(b"O\rt00B400061D4C\r")
            vdrive.step(5, frames=1)
        assert [sample.values["axis1.speed"] for sample in samples] == [0, 1.5, 3]
        assert [(it.sender, it.raw[:3]) for it in traffic] == [("client", "00B"), ("axis1", "00C")]


def test_events_that_are_no_longer_kept_are_an_error_unless_allowed(tmp_path):
    (tmp_path / "rig.toml").write_text(
        "[[drive]]\ncount = 101\nname = 'a{n}'\nmodel = 'movitrac-b'"
    )
    with Daemon(tmp_path / "rig.toml") as daemon:
        for ramp in range(10, 110):
            daemon.set({f"a{n + 1}.P130": ramp for n in range(101)})
        with pytest.raises(Incomplete, match="100 entries"):
            daemon.events()
        kept = daemon.events(allow_gaps=True)
    assert (kept[0].dropped, len(kept)) == (100, 10_000)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_programs(vdrive, tmp_path, encoding):
    (tmp_path / "step.h").write_text("#define STEP 2 // größer\n", encoding)
    (tmp_path / "p.ipc").write_text('#include "step.h"\nmain() { H1 = STEP; }', encoding)
    assert vdrive.load_program("axis1", tmp_path / "p.ipc", tmp_path / "step.h", start=False) == ""
    vdrive.step(5)
    assert vdrive["axis1.H1"] == 0
    vdrive.start_program("axis1")
    vdrive.step_until("axis1.H1 == 2", 5)
    vdrive.stop_program("axis1")
    assert vdrive["axis1.task1"] == 0


def test_each_error_has_its_class_and_cause(vdrive, tmp_path):
    (tmp_path / "rig.toml").write_text("[[drive]]\nnmae = 'd'")
    for error, cause, call in [
        (Unknown, "did you mean axis1", lambda: vdrive["axsi1.speed"]),
        (Unknown, "axis2.modbus", lambda: vdrive.address("axis1.modbus")),
        (Refused, "out of range", lambda: vdrive.set({"axis1.P130": -1})),
        (Invalid, "no kind of injection", lambda: vdrive.inject("axis1 jamm")),
        (Unmet, "axis1.speed = 0", lambda: vdrive.step_until("axis1.speed > 0", 10)),
        (Unreachable, "rig.toml:2:1", lambda: Daemon(tmp_path / "rig.toml")),
        (Unreachable, "set VDRIVE", lambda: Daemon(binary=tmp_path / "none")),
    ]:
        with pytest.raises(error, match=cause):
            call()
    with Daemon(token="secret") as gone:
        assert gone.time_ms == 0
    with pytest.raises(Unreachable, match="no vdrive answers"):
        Client(gone.http).step(1)


def test_daemons_of_one_rig_file_share_no_port_and_no_pty(tmp_path):
    (tmp_path / "rig.toml").write_text(rig().replace("modbus = 0", "modbus = 5020"))
    with Daemon(tmp_path / "rig.toml") as one, Daemon(tmp_path / "rig.toml") as other:
        assert len({*one.ports().values(), *other.ports().values()}) == 10


def test_a_failure_is_explained_and_can_be_replayed(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nvdrive_rig = rig.toml\n")
    (tmp_path / "rig.toml").write_text(rig())
    (tmp_path / "test_it.py").write_text(
        "def test(vdrive):\n    vdrive['d.DI00'] = 0\n    vdrive.step_until('d.speed > 0', 250)\n"
    )
    report = run_pytest(tmp_path).stdout
    assert "d is in state 1" in report
    assert "DI00" in report.split("- vdrive -")[1]
    replayed = harness.vdrive("replay", re.search(r"vdrive replay (\S+)", report)[1])
    assert replayed.stdout.endswith("for 0.250 s\n")


def test_the_snippet_in_its_readme_passes(tmp_path):
    text = (ROOT / "clients/python/README.md").read_text()
    (tmp_path / "test_it.py").write_text(re.search(r"```python\n(.*?)```", text, re.S)[1])
    assert run_pytest(tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("State.ALARM: 0,", "State.ALARM: ENABLE | AUTOMATIC | START | RESET,"),
        (
            "case State.STARTING | State.RESETTING if is_at_rest:",
            "case State.RESETTING if is_at_rest:\n"
            "                return State.READY\n"
            "            case State.STARTING if is_at_rest:",
        ),
    ],
    ids=["it restarts by itself", "it forgets that a reset costs the reference"],
)
def test_the_example_suite_finds_a_planted_bug(tmp_path, right, wrong):
    copy = shutil.copytree(ROOT / "examples/plc", tmp_path / "plc")
    source = (copy / "plc.py").read_text()
    assert right in source
    (copy / "plc.py").write_text(source.replace(right, wrong))
    result = run_pytest(copy, "-x")
    # The move without a fault still passes.
    assert re.search(r"1 failed, \d+ passed", result.stdout), result.stdout
