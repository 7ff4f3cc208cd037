"""IPOS programs through the command line, the API and a PLC's own process data."""

import json
import shutil
import subprocess
import sys

import batch_plc
import grpc
import modbus_client
import pytest

from harness import ROOT, rig, vdrive

COUNTER = "#include <step.h>\nmain()\n{\n    H1 += STEP;\n}\n"


@pytest.fixture
def project(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/Step.h").write_text("#define STEP 3\r\n", encoding="utf-16")
    (tmp_path / "count.ipc").write_text(COUNTER)
    return tmp_path


@pytest.fixture
def feeder(serve, tmp_path):
    shutil.copy(ROOT / "examples/batch/batch.ipc", tmp_path)
    return serve((ROOT / "examples/batch/rig.toml").read_text(), "--free-ports")


def test_a_plc_exchanges_its_own_process_data_with_a_program(feeder):
    with modbus_client.connect(feeder.ports["feeder.modbus"]) as client:
        drive = modbus_client.ModbusDrive(client)
        # With equal ramps a stroke is speed times time, and the program adds a command or two.
        assert batch_plc.order(drive, 3, 600, 500, feeder.step) == pytest.approx(15, abs=0.15)
        assert batch_plc.order(drive, 2, -1200, 500, feeder.step) == pytest.approx(-5, abs=0.15)
        assert client.read_holding_registers(5, count=2).registers == [2, 2]
    assert "warning" not in feeder.log.read_text().lower()


def test_the_example_in_real_time(feeder):
    feeder.cli("clock", "realtime")
    command = [sys.executable, ROOT / "examples/batch_plc.py", feeder.ports["feeder.modbus"]]
    assert subprocess.check_output(command, text=True).splitlines() == [
        "3 strokes at 600 rpm: at 6 turns",
        "3 strokes at -600 rpm: at 0 turns",
    ]


def test_run_needs_no_daemon(project):
    arguments = "ipos run count.ipc -I lib --for 2s --set H1=1 --set P938=1 --set DI10=1"
    result = vdrive(*arguments.split(), "--get", "H1,H483,DI00,P130", "--json", cwd=project)
    assert json.loads(result.stdout) == {"H1": 6001, "H483": 64, "DI00": 0, "P130": 2}
    assert (result.returncode, result.stderr) == (0, "")


def test_run_tells_of_faults_and_warnings(tmp_path):
    (tmp_path / "p.asm").write_text("DIV H1/H2\nGOA WAIT H1\n")
    arguments = "ipos run p.asm --for 1s --model movitrac-b --get fault"
    result = vdrive(*arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (0, "fault = 10\n")
    for words in ("lacks `GOA", "0.001 s: p.asm:1: division by zero", "fault at 0.002 s: F10"):
        assert words in result.stderr


@pytest.mark.parametrize(("value", "warns"), [("off", True), ("0", True), ("on", False)])
def test_run_warns_if_ipos_is_not_enabled(project, value, warns):
    arguments = f"ipos run count.ipc -I lib --for 1s --model movitrac-b --set ipos_enable={value}"
    result = vdrive(*arguments.split(), cwd=project)
    assert (result.returncode, "ipos_enable is off" in result.stderr) == (0, warns)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check count.ipc", "sought as step.h"),
        ("build count.mdx", "binary format"),
        ("run count.ipc -I lib --for 1s --model movimot", 'no model "movimot"'),
        ("run count.ipc -I lib --for 1s --set P130=-1", "P130: -1 s is out of range"),
        ("run count.ipc -I lib --for 1s --get H1024", "H1024: the last variable"),
    ],
)
def test_a_failure_exits_non_zero_with_its_cause(project, arguments, cause):
    result = vdrive("ipos", *arguments.split(), cwd=project)
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr


def test_warnings_fail_a_check_only_on_request(tmp_path):
    (tmp_path / "p.ipc").write_text("main() { main(); }")
    for options, status in [([], 0), (["--deny-warnings"], 1)]:
        result = vdrive("ipos", "check", tmp_path / "p.ipc", *options)
        assert (result.returncode, "recursion" in result.stderr) == (status, True)


def test_a_wrong_program_stops_the_start(project):
    text = rig().replace("modbus = 0", "program = 'count.ipc'")
    (project / "rig.toml").write_text(text)
    result = vdrive("serve", "rig.toml", cwd=project)
    assert result.returncode == 1
    assert "count.ipc:1:1" in result.stderr
    assert "rig.toml:21:" in result.stderr


def test_load_stop_and_start_from_the_command_line(daemon, project):
    daemon.cli("ipos", "load", "d", project / "count.ipc", "-I", project / "lib", "--stopped")
    daemon.step(100)
    assert "count.ipc (stopped)" in daemon.cli("status")
    daemon.cli("ipos", "start", "d")
    daemon.step(100)
    assert "count.ipc (task 1)" in daemon.cli("status")
    daemon.cli("ipos", "stop", "d")
    daemon.step(100)
    assert daemon.get("H1") == 150


def test_load_notes_a_projects_own_standard_header(daemon, tmp_path):
    (tmp_path / "Const.h").write_text("#define AS_ENABLE 77")
    (tmp_path / "p.ipc").write_text("#include <const.h>\nmain() {}")
    result = daemon.run("ipos", "load", "d", tmp_path / "p.ipc")
    assert result.stderr.count("the built-in const.h is used in place of") == 1


def test_the_api_builds_from_the_files_sent_and_from_no_other(daemon, project):
    def load(**files):
        sent = [{"name": name, "content": text.encode()} for name, text in files.items()]
        return daemon.api.call("LoadProgram", drive="d", files=sent).warnings

    assert load(**{"count.ipc": COUNTER, "STEP.H": "#define STEP 5"}) == ""
    daemon.step(10)
    with pytest.raises(grpc.RpcError) as caught:
        load(**{str(project / "p.ipc"): COUNTER.replace("step.h", f"{project}/lib/Step.h")})
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert "cannot find" in caught.value.details()
    daemon.step(10)
    assert daemon.get("H1") == 50
    assert daemon.api.call("List").drives[0].tasks == ["count.ipc:4", "", ""]
