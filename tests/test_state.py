"""`serve --state-dir`."""

import os
import random
import shutil
import struct
import tempfile
import time
from pathlib import Path

import pytest
from vdrive import Daemon, Error

from harness import BINARY, ROOT, eventually, in_another_network, receive, rig, vdrive

P130, H5 = 8470, 11005


def store(connection, index, value):
    """Service 2 over Modbus. Returns once it is acknowledged."""
    service = struct.pack(">BxHi", 0x32, index, value)
    connection.sendall(bytes.fromhex("0000 0000 0013 00 17 0200 0004 0200 0004 08") + service)
    assert receive(connection, 17)[9:] == service


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def start(serve, folder):
    return lambda parameters="", **options: serve(
        rig(parameters=parameters), "--state-dir", folder, **options
    )


def test_what_an_eeprom_keeps_survives_a_clean_stop(start, tmp_path):
    daemon = start()
    (tmp_path / "p.ipc").write_text("main() { H200 = H5 + 1; }")
    daemon.cli("ipos", "load", "d", tmp_path / "p.ipc")
    (tmp_path / "p.ipc").unlink()
    daemon.set(fault=7, P131=9)
    store(daemon.connect("d.modbus"), H5, 41)
    store(daemon.connect("d.modbus"), P130, 500)
    daemon.stop()

    daemon = start()
    daemon.step(10)
    assert [daemon.get(name) for name in ("P130", "P131", "H200", "P080")] == [0.5, 2, 42, 7]


def test_a_change_in_the_rig_file_wins_and_is_told(start):
    daemon = start("P130 = 1")
    for index in (P130, H5):
        store(daemon.connect("d.modbus"), index, 500)
    daemon.stop()
    daemon = start("P130 = 3")
    assert (daemon.get("P130"), daemon.get("H5")) == (3, 500)
    eventually(lambda: "d.state for P130" in daemon.log.read_text())


@pytest.fixture
def folder_in_memory():
    """A shared disk can take 100 ms for one sync, which is not the daemon's to answer for."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield folder


@pytest.mark.timeout(600)
def test_200_kills_during_stores_lose_nothing_older_than_100_ms(folder_in_memory, serve):
    chance, value, safe = random.Random(6), 0, 0
    for _ in range(200):
        # An unreadable file would stop the start.
        daemon = serve(rig(), "--state-dir", folder_in_memory)
        assert safe <= int(daemon.cli("get", "d.H5").split()[-1]) <= value
        connection, ages, age = daemon.connect("d.modbus"), [], 0.0
        until = chance.uniform(0.1, 0.15)
        while age < until:
            before, value = time.monotonic(), value + 1
            store(connection, H5, value)
            # Time for which the whole machine stalls is not the daemon's to answer for.
            age += min(time.monotonic() - before, 0.002)
            ages.append((age, value))
        daemon.process.kill()
        daemon.process.wait()
        daemon.stop()
        safe = max([stored for then, stored in ages if age - then > 0.1], default=safe)
    assert safe > 0


def test_a_disk_that_hangs_delays_no_cycle(start, folder):
    daemon = start()
    # Opening it blocks until somebody reads.
    os.mkfifo(folder / "d.state.new")
    connection = daemon.connect("d.modbus")
    for value in range(200):
        store(connection, H5, value)
        daemon.step(10)
    assert not (folder / "d.state").exists()
    (folder / "d.state.new").read_bytes()
    daemon.stop()
    assert start().get("H5") == 199


def test_on_a_full_disk_the_old_file_stays_whole_and_the_new_one_comes_with_the_room(tmp_path):
    small, wrapper = tmp_path / "small", tmp_path / "on-a-small-disk"
    small.mkdir()
    (tmp_path / "rig.toml").write_text(rig())
    mount = f'mount -t tmpfs -o size=64k none {small} && echo $$ >{tmp_path}/pid && exec "$0" "$@"'
    wrapper.write_text(f"#!/bin/sh\nexec unshare -rm sh -c '{mount}' {BINARY} \"$@\"\n")
    wrapper.chmod(0o755)
    daemon = Daemon(tmp_path / "rig.toml", state_dir=small, binary=wrapper)
    try:
        inside = Path(f"/proc/{int((tmp_path / 'pid').read_text())}/root{small}")
        file, filler = inside / "d.state", inside / "filler"

        def fill():
            with pytest.raises(OSError, match="No space"):
                filler.write_bytes(bytes(1 << 20))

        daemon["d.fault"] = 7
        old = eventually(lambda: file.exists() and file.read_text())
        fill()
        daemon.set({"d.fault": 0})
        daemon.set({"d.fault": 26})
        eventually(lambda: "No space left" in daemon.log())
        assert file.read_text() == old
        filler.unlink()
        eventually(lambda: '"P080": 26' in file.read_text())
        fill()
        daemon.reset()
    finally:
        with pytest.raises(Error, match=r"(?s)status 1.*cannot store the state"):
            daemon.close()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("500", "501", "checksum"), ('"version":1', '"version":99', "newer"), ("{", "", "damaged")],
)
def test_a_damaged_or_newer_file_is_refused_by_name_and_left(folder, tmp_path, old, new, cause):
    shutil.copytree(ROOT / "tests/formats/v1", folder)
    file = folder / "d.state"
    text = file.read_text().replace(old, new, 1)
    file.write_text(text)
    (tmp_path / "rig.toml").write_text(rig())
    result = vdrive("serve", tmp_path / "rig.toml", "--state-dir", folder)
    assert result.returncode == 1
    assert f"cannot use {file}" in result.stderr
    assert cause in result.stderr
    assert file.read_text() == text


def test_two_daemons_cannot_share_a_folder(start, folder):
    start()
    assert "another vdrive" in vdrive("serve", "--free-ports", "--state-dir", folder).stderr


def test_a_folder_stays_locked_when_it_is_deleted(start, folder):
    daemon = start()
    shutil.rmtree(folder)
    assert "another vdrive" in vdrive("serve", "--free-ports", "--state-dir", folder).stderr
    store(daemon.connect("d.modbus"), H5, 41)
    daemon.stop()
    assert start().get("H5") == 41


def test_a_folder_is_locked_for_other_containers(start, folder):
    start()
    result = in_another_network("serve", "--free-ports", "--state-dir", folder)
    assert (result.returncode, "another vdrive" in result.stderr) == (1, True)


def test_a_reset_writes_only_the_files_that_it_changes(serve, folder):
    others = "[[drive]]\ncount = 50\nname = 'a{n}'\nmodel = 'movidrive-b'\n"
    daemon = serve(rig() + others, "--state-dir", folder)
    daemon.cli("reset")
    store(daemon.connect("d.modbus"), H5, 41)
    daemon.stop()
    assert [file.name for file in folder.glob("*.state")] == ["d.state"]
