"""No output option replaces an input or a file of another kind, and no write fails in silence."""

import os
import resource
import subprocess

import pytest

from harness import BINARY, PATIENCE, rig, vdrive

REPLAY = "replay run.recording"
OUTPUTS = [
    "test a.scenario --junit",
    "test a.scenario --lcov",
    f"{REPLAY} --get d.speed --csv",
    f"{REPLAY} --candump",
    f"{REPLAY} --pcap",
]


@pytest.fixture(autouse=True)
def project(serve, tmp_path, monkeypatch):
    """A rig with a program, a scenario, and a recording of one frame and one second."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.ipc").write_text("main() { while (1) H1++; }")
    (tmp_path / "a.scenario").write_text("expect d.fault == 0\n")
    text = rig().replace("modbus = 0", "modbus = 0\nprogram = 'p.ipc'")
    daemon = serve(text, "--record", "run.recording")
    daemon.socketcand().sendall(b"< send B 4 0 6 1D 4C >")
    daemon.step(1000)
    daemon.stop()
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def run_into(stdout, command, **options):
    return subprocess.run(
        [BINARY, *command.split()],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        timeout=PATIENCE,
        **options,
    )


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("command", OUTPUTS)
def test_only_an_earlier_output_of_its_kind_is_replaced(project, command):
    others = [f"other{at}" for at, other in enumerate(OUTPUTS) if other != command]
    for at, other in enumerate(OUTPUTS):
        assert vdrive(*other.split(), f"other{at}").returncode == 0
    (project / "link").symlink_to("rig.toml")
    before = contents(project)
    for name in ["a.scenario", "rig.toml", "p.ipc", "run.recording", "link", ".", *others]:
        result = vdrive(*command.split(), name)
        assert (result.returncode, f"{name} exists and is no " in result.stderr) == (1, True)
    assert contents(project) == before

    (project / "empty").touch()
    for name in [f"other{OUTPUTS.index(command)}", "empty", "/dev/null"]:
        assert vdrive(*command.split(), name).returncode == 0
    assert (project / "empty").read_bytes()


def test_an_empty_input_is_not_replaced(project):
    (project / "new.scenario").touch()
    assert "is an input" in vdrive("test", "--junit", "./new.scenario").stderr
    assert (project / "new.scenario").read_text() == ""


@pytest.mark.parametrize(
    "command",
    [
        "test --junit out --lcov ./out",
        "test --junit out --lcov link",
        f"{REPLAY} --get d.speed --csv out --pcap out",
        f"{REPLAY} --candump link --pcap out",
        "serve rig.toml --record out --ready-file out",
    ],
)
def test_two_outputs_do_not_share_a_file(project, command):
    (project / "link").symlink_to("out")
    assert "is named for two outputs" in vdrive(*command.split()).stderr
    assert not (project / "out").exists()


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_full_disk_a_limit_and_a_closed_pipe_are_told(command, closed_pipe):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    for name, cause, options in [
        ("/dev/full", "No space left", {}),
        ("out", "File too large", {"preexec_fn": limit_files}),
    ]:
        result = run_into(subprocess.DEVNULL, f"{command} {name}", **options)
        assert (result.returncode, f"cannot write {name}: {cause}" in result.stderr) == (1, True)
    result = run_into(closed_pipe, f"{command} /dev/stdout")
    assert (result.returncode, "cannot write /dev/stdout" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "command",
    [
        "test",
        REPLAY,
        "check rig.toml",
        "schema",
        "completions bash",
        "ipos build p.ipc",
        "ipos run p.ipc --for 1ms --get H1",
        "--help",
    ],
)
def test_standard_output_may_be_closed_but_not_full(command, closed_pipe):
    with open("/dev/full", "w") as full:
        result = run_into(full, command)
    assert (result.returncode, "cannot write to standard output" in result.stderr) == (1, True)
    result = run_into(closed_pipe, command)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_closed_pipe_cuts_no_file_and_hides_no_failure(project, closed_pipe):
    command = f"{REPLAY} --trace --get d.speed --csv out.csv"
    assert run_into(closed_pipe, command).returncode == 0
    assert (project / "out.csv").read_text().endswith("\n1000,1500\n")

    recording = project / "run.recording"
    recording.write_text(recording.read_text().replace("P101 = 'sbus'", "P101 = 'sbus'\\nP130 = 1"))
    assert "departs" in run_into(closed_pipe, f"{REPLAY} --trace").stderr
    (project / "b.scenario").write_text("expect d.fault == 1")
    assert "1 of 2 tests failed" in run_into(closed_pipe, "test --junit out.xml").stderr
    assert 'tests="2"' in (project / "out.xml").read_text()


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (f"{REPLAY} --get d.speed --csv", "time_ms,temperature\n0,21\n"),
        (f"{REPLAY} --get d.speed --csv", "time_ms,time left\n0,21\n"),
        ("test a.scenario --lcov", "TN: a note\nof mine\n"),
        ("serve rig.toml --ready-file", '{"grpc":"mine"}'),
    ],
)
def test_a_file_that_only_starts_alike_is_not_replaced(project, command, text):
    (project / "mine").write_text(text)
    assert "mine exists and is no " in vdrive(*command.split(), "mine").stderr
    assert (project / "mine").read_text() == text


@pytest.mark.parametrize("column", ["time", "time - 1s", "abs(d.speed)"])
def test_a_table_that_starts_with_an_expression_is_replaced(project, column):
    for milliseconds in (2, 1):
        options = ["--to", f"{milliseconds}ms", "--get", column, "--csv", "out.csv"]
        result = vdrive(*REPLAY.split(), *options)
        assert result.returncode == 0, result.stderr
        last_row = (project / "out.csv").read_text().splitlines()[-1]
        assert last_row.startswith(f"{milliseconds},")
