"""Every command ends on SIGINT and SIGTERM, and leaves whole files."""

import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from junitparser import JUnitXml

from harness import BINARY, PATIENCE, eventually, turning_rig

SIGNALS = [signal.SIGINT, signal.SIGTERM]
ENDLESS = "expect d.fault == 0 for 1000h\n"
FIRST_PROCESS = ["unshare", "--map-root-user", "--pid", "--fork", "--kill-child"]


@pytest.fixture(autouse=True)
def project(serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    serve(turning_rig(), "--record", "run.recording").stop()
    recording = tmp_path / "run.recording"
    recording.write_text(recording.read_text().replace('[0,"end"]', '[3600000000,"end"]'))
    (tmp_path / "a.scenario").write_text(f"test short\nexpect d.fault == 0\ntest long\n{ENDLESS}")
    (tmp_path / "p.ipc").write_text("main() { while (1) H1++; }")
    os.mkfifo(tmp_path / "pipe")
    return tmp_path


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def handles_signals(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    status = dict(line.split(":", 1) for line in lines)
    caught = int(status["SigCgt"], 16)
    return status["Name"].strip() != "unshare" and all(caught >> (n - 1) & 1 for n in SIGNALS)


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize(
    "command",
    [
        "test",
        "check pipe",
        "replay run.recording --rig rig.toml",
        "ipos run p.ipc --for 1000h",
        "serve pipe",
        "watch d.speed",
        "events",
        "trace",
        "step 700h",
    ],
)
def test_a_first_process_ends(serve, command, number):
    daemon = serve(turning_rig())
    arguments = [*command.split(), "--server", daemon.ready["grpc"]]
    with running(*FIRST_PROCESS, BINARY, *arguments) as parent:
        children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children")
        pid = int(eventually(children.read_text))
        eventually(lambda: handles_signals(pid))
        os.kill(pid, number)
        assert parent.wait(PATIENCE) == 128 + number


@pytest.mark.parametrize("number", SIGNALS)
def test_a_stopped_run_reports_the_tests_that_have_ended(number):
    with running(BINARY, "test", "--jobs", "1", "--junit", "out.xml") as process:
        assert process.stdout.readline().startswith("ok      a.scenario: short")
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
    short, rest = (case for suite in JUnitXml.fromfile("out.xml") for case in suite)
    assert (short.name, short.is_passed) == ("short", True)
    assert rest.result[0].message == f"{number.name} has ended the run before its last test"


def test_a_stopped_replay_leaves_whole_rows_and_says_so(project):
    table = project / "out.csv"
    command = "replay run.recording --rig rig.toml --get d.fault --csv out.csv"
    with running(BINARY, *command.split(), stderr=subprocess.PIPE) as process:
        eventually(lambda: table.exists() and table.stat().st_size > 10_000)
        process.terminate()
        assert process.wait(PATIENCE) == -signal.SIGTERM
        assert "SIGTERM has ended the replay early" in process.stderr.read()
    rows = table.read_text().splitlines(keepends=True)[1:]
    assert rows == [f"{ms},0\n" for ms in range(len(rows))]
