"""Users' text stays text in all that the commands print, and in the log."""

import json

import pytest

from harness import CONTROL, eventually, rig, vdrive

NAME = "x\x1b[31m\x9b\u202e\nFORGED"
SHOWN = r"x\u001b[31m\u009b\u202e\nFORGED"
PROGRAM = "main() { while (1) {} }"


def printed(result):
    text = result.stdout + result.stderr
    assert not set(text) & set("\x1b\x9b\u202e\x07"), text
    return text


def shows_the_name(result):
    text = printed(result)
    # A snapshot's name is listed in lower case.
    return SHOWN.lower() in text.lower() and "\nforged" not in text.lower()


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_names_that_a_daemon_was_given(serve, tmp_path):
    daemon = serve(rig(), env={"VDRIVE_LOG": "vdrive=debug"})
    (tmp_path / f"{NAME}.ipc").write_text(PROGRAM)
    daemon.cli("snapshot", "save", NAME)
    daemon.cli("snapshot", "restore", NAME)
    daemon.cli("ipos", "load", "d", f"{NAME}.ipc")
    for command in ("snapshot list", "status", "events --past"):
        assert shows_the_name(daemon.run(*command.split())), command
    assert "FORGED" in json.loads(printed(daemon.run("status", "--json")))["drives"][0]["program"]
    for command in ("get", "why", "undo", "inject", "snapshot forget", "step", "clock"):
        result = daemon.run(*command.split(), f"other{NAME}")
        assert result.returncode != 0
        assert "\nforged" not in printed(result).lower()
    eventually(lambda: SHOWN in daemon.log.read_text())
    assert "\nFORGED" not in daemon.log.read_text()


def test_names_of_files(tmp_path):
    (tmp_path / "rig.toml").write_text(CONTROL + "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'")
    for ending, text, command in [
        ("toml", (tmp_path / "rig.toml").read_text(), "check"),
        ("scenario", "expect d.fault == 0", "test"),
        ("ipc", PROGRAM, "ipos check"),
        ("recording", "", "replay"),
    ]:
        path = tmp_path / f"{NAME}.{ending}"
        assert shows_the_name(vdrive(*command.split(), path)), command
        for content in (text, "\x1b[2J nonsense \x07"):
            path.write_text(content)
            assert shows_the_name(vdrive(*command.split(), path)), command
    assert shows_the_name(vdrive("init", NAME))


def test_the_lines_of_a_scenario(tmp_path):
    (tmp_path / "rig.toml").write_text(rig())
    text = "test a\x1b[2J\nexpect d.fault == 0\ntest b\nexpect d.fault == 1  # \x1b[2J\n"
    (tmp_path / "a.scenario").write_text(text)
    assert r"ok      a.scenario: a\u001b[2J" in printed(vdrive("test"))
