"""`vdrive params read` on a drive that is not vdrive's, and that sees every byte."""

import os
import pty
import signal
import subprocess
import tomllib
from contextlib import suppress
from itertools import pairwise

import pytest

import stand_in_drive
from harness import CONTROL, PATIENCE, eventually
from params_read import command, read, read_well, refusal
from stand_in_drive import (
    ATTRIBUTES,
    BAD_SERVICE,
    H0,
    MAXIMUM,
    MINIMUM,
    NO_REPLY,
    NOT_IMPLEMENTED,
    VALUE,
    Drive,
    variable,
)
from stand_in_ports import REQUEST_ID, EthernetIp, Modbus, Rs485, Slcan, Socketcand, telegram

IMPATIENT = ["--timeout", "200ms"]
GOOD_FILE = 'format = "vdrive-parameters"\nversion = 1\n'
KNOWN = {"P130", "P160"}
MADE_UP = {index for index, _ in stand_in_drive.parameters()} - {8300, 8470, 8489, 10071}
PORTS = [
    (Modbus, False),
    (EthernetIp, False),
    (Rs485, False),
    (Rs485, True),
    (Socketcand, False),
    (Slcan, False),
    (Slcan, True),
]


@pytest.fixture
def drive():
    return Drive()


@pytest.fixture
def attach(drive):
    """At the end, each port fails the test if it has got anything but reads."""
    ports = []

    def start(kind, pty=False):
        ports.append(kind(drive, pty))
        return ports[-1]

    yield start
    for port in ports:
        port.close()


@pytest.fixture
def good_file(tmp_path):
    path = tmp_path / "good.params"
    path.write_text(GOOD_FILE)
    return path


def by_index(file):
    """The entries that are tables, by their index as text."""
    tables = {k: entry for k, entry in file["parameters"].items() if isinstance(entry, dict)}
    return {str(entry.get("index", key)): entry for key, entry in tables.items()}


def assert_is_the_stand_in(file):
    entries = by_index(file)
    assert entries.keys() >= {"8300", "10071.1"}
    for index in MADE_UP:
        parameter = stand_in_drive.parameters()[index, 0]
        assert entries[str(index)] == {
            "value": parameter.value,
            "min": parameter.minimum,
            "max": parameter.maximum,
            "default": parameter.default,
            "scaling": [0, 0],
            "attributes": parameter.attributes,
        }
    assert file["parameters"]["P130"] == {
        "value": "3 s",
        "min": "1 s",
        "max": "60 s",
        "default": "5 s",
        "index": 8470,
        "scaling": [4, -3],
        "attributes": 0x00BF,
    }
    assert [entries["8489"][key] for key in ("value", "min")] == ["-150 rpm", "-4000 rpm"]
    assert entries["10071.1"]["value"] == 17
    values = [file["parameters"][f"H{n}"] for n in range(128)]
    assert values == [variable(n) for n in range(128)]
    assert len(file["parameters"]) == len(stand_in_drive.parameters()) + 128


@pytest.mark.parametrize(("kind", "on_pty"), PORTS)
def test_it_is_read_rightly_through_all_troubles(drive, attach, kind, on_pty):
    troubles = {
        (VALUE, 8470, 1): "drop",
        (VALUE, 8470, 2): "drop",
        (MINIMUM, 8489, 1): "late",
        (ATTRIBUTES, 9500, 1): "late",
        (VALUE, H0 + 3, 1): "late",
        (MAXIMUM, 9501, 1): "slow",
        (VALUE, 9503, 1): NO_REPLY,
        (VALUE, 9900, 1): None if on_pty else "hang up",
    }
    drive.trouble = lambda *request: troubles.get(request)
    port = attach(kind, on_pty)
    port.echoes = on_pty
    result = read(port.url, *IMPATIENT)
    assert result.returncode == 0, result.stderr
    file = tomllib.loads(result.stdout)
    assert file["complete"]
    assert_is_the_stand_in(file)
    assert "sent again" in result.stderr
    assert on_pty or port.connections > 1


@pytest.mark.parametrize("variables", [128, 512, 1024])
def test_it_leaps_over_further_variables_and_the_code(drive, attach, variables):
    drive.__init__(variables)
    assert_is_the_stand_in(read_well(attach(Modbus).url))
    further = [r for r in drive.requests if H0 + 128 <= r[1] < 13000 or r[1] in drive.code]
    assert len(further) < 16 and {service for service, _, _ in further} == {ATTRIBUTES}


def test_identities(attach):
    result = read(attach(Modbus).url)
    identity = tomllib.loads(result.stdout)["identity"]
    assert (identity["product_code"], identity["revision"]) == ("STAND-IN", "1.2")
    assert "\x1b" not in result.stdout + result.stderr

    port = attach(EthernetIp)
    port.route = bytes([7, 2, 0, 0])
    identity = read_well(f"{port.url}?address=7")["identity"]
    assert (identity["gateway_revision"], identity["gateway_serial_number"]) == ("2.13", "4711")


@pytest.mark.parametrize("last", [0xFFFF, 20001, 8250])
def test_other_ends_of_a_directory(drive, attach, last):
    drive.next[20001] = last
    assert read_well(attach(Modbus).url)["complete"]


def test_a_directory_that_is_out_of_order(drive, attach):
    drive.next.update({8489: 9900, 9900: 9500, 9503: H0})
    file = read_well(attach(Modbus).url)
    assert file["complete"]
    assert_is_the_stand_in(file)


@pytest.mark.parametrize(
    ("links", "trouble", "message"),
    [
        ({9501: 8470}, None, "index 9501 leads back to 8470"),
        ({9501: 9501}, None, "index 9501 leads back to 9501"),
        ({9501: 9502}, None, "does not tell which index follows 9502"),
        ({8300: 8489}, None, "leaves out index 8470"),
        ({}, NOT_IMPLEMENTED, "does not tell which index follows 9501"),
        ({}, "drop", "no answer for the attributes of index 9501"),
    ],
)
def test_a_broken_directory_is_found_again(drive, attach, links, trouble, message):
    drive.next.update(links)
    drive.trouble = lambda service, index, _: trouble if (service, index) == (8, 9501) else None
    result = read(attach(Modbus).url, *IMPATIENT)
    assert result.returncode == 1 and message in result.stderr
    file = tomllib.loads(result.stdout)
    assert not file["complete"]
    assert by_index(file).keys() >= {*map(str, MADE_UP), "8470"}


@pytest.mark.parametrize("trouble", [BAD_SERVICE, "drop"])
def test_without_service_8_the_known_indices_are_read(drive, attach, trouble):
    drive.trouble = lambda service, *_: trouble if service == ATTRIBUTES else None
    result = read(attach(Socketcand).url, *IMPATIENT)
    assert result.returncode == 1 and "the directory cannot be walked" in result.stderr
    file = tomllib.loads(result.stdout)
    assert not file["complete"] and file["parameters"].keys() >= {*KNOWN, "H127"}
    assert file["parameters"]["P130"]["max"] == "60 s"


def test_a_refusal_is_told_and_is_no_gap(drive, attach):
    drive.trouble = lambda *request: NOT_IMPLEMENTED if request[:2] == (MINIMUM, 9500) else None
    result = read(attach(EthernetIp).url)
    assert result.returncode == 0
    assert "refuses the minimum of index 9500: not implemented" in result.stderr


def test_a_read_with_gaps_is_saved_beside_the_good_file(drive, attach, good_file):
    drive.trouble = lambda service, index, _: "drop" if (service, index) == (VALUE, 8470) else None
    result = read(attach(Modbus).url, *IMPATIENT, "--retries", 1, "-o", good_file)
    assert result.returncode == 1 and "no answer for the value of index 8470" in result.stderr
    assert drive.tries[VALUE, 8470, 0] == 2
    assert good_file.read_text() == GOOD_FILE
    partial = tomllib.loads(good_file.with_suffix(".params.partial").read_text())
    assert "value" not in partial["parameters"]["P130"]


@pytest.mark.parametrize(("answers", "message"), [(0, "no drive answers"), (150, "has stopped")])
def test_silence_ends_the_read_soon(drive, attach, good_file, answers, message):
    drive.trouble = lambda *_: "drop" if len(drive.requests) > answers else None
    assert message in refusal(attach(Socketcand).url, *IMPATIENT, "-o", good_file)
    assert len(drive.requests) <= answers + 12
    assert good_file.read_text() == GOOD_FILE and os.listdir(good_file.parent) == [good_file.name]


def test_it_paces_itself_and_can_be_interrupted(drive, attach, good_file):
    words = command(attach(Modbus).url, "-o", good_file)
    at = words.index("--pause")
    with subprocess.Popen(words[:at] + words[at + 2 :]) as process:
        eventually(lambda: len(drive.times) > 20)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) != 0
    assert min(b - a for a, b in pairwise(drive.times)) >= 0.02
    assert good_file.read_text() == GOOD_FILE and os.listdir(good_file.parent) == [good_file.name]


def test_rs485_always_keeps_the_pause_before_a_telegram(drive, attach):
    read_well(attach(Rs485).url)
    assert min(b - a for a, b in pairwise(drive.times)) >= 0.00344


def test_a_good_read_replaces_the_target_of_a_link(attach, good_file):
    link = good_file.with_name("link.params")
    link.symlink_to(good_file)
    good_file.chmod(0o640)
    assert read(attach(Modbus).url, "-o", link).returncode == 0
    assert link.is_symlink() and good_file.stat().st_mode & 0o777 == 0o640
    assert_is_the_stand_in(tomllib.loads(good_file.read_text()))


def test_the_file_is_checked_before_the_read(attach, tmp_path):
    port, notes = attach(Modbus), tmp_path / "notes.txt"
    notes.write_text("mine")
    assert "is no parameter file" in refusal(port.url, "-o", notes)
    assert "cannot write" in refusal(port.url, "-o", tmp_path / "none/a.params")
    assert (notes.read_text(), port.connections) == ("mine", 0)


def test_progress_shows_only_on_a_terminal(attach):
    port = attach(Modbus)
    assert read(port.url).stderr == ""
    master, slave = pty.openpty()
    options = {"stdout": subprocess.DEVNULL, "stderr": slave, "env": {"TERM": "xterm"}}
    with subprocess.Popen(command(port.url), **options), open(master, "rb", 0) as terminal:
        os.close(slave)
        shown = b""
        with suppress(OSError):
            while part := terminal.read(4096):
                shown += part
    assert b"found" in shown


@pytest.mark.parametrize("objects", [(b"Other maker", b"1", b"2"), ()])
def test_a_modbus_device_that_is_not_sew_gets_no_request(drive, attach, objects):
    port = attach(Modbus)
    port.objects = objects
    assert "--force" in refusal(port.url)
    assert drive.requests == []
    assert_is_the_stand_in(read_well(port.url, "--force"))


@pytest.mark.parametrize(
    ("kind", "chatter", "message"),
    [
        (Rs485, telegram(0x02, 1, 0x05, 0, 6, 0x3A, 0x98, 1, 0xF4), "another master"),
        (Rs485, b"\xfe\x80" * 8, "at another baud rate"),
        (Socketcand, Socketcand.frame(REQUEST_ID, b"\x31\0\x20\x76\0\0\0\0"), "another master"),
        (Slcan, Slcan.frame(REQUEST_ID, b"\x31\0\x20\x76\0\0\0\0"), "another master"),
        (Socketcand, Socketcand.frame(0x700 + REQUEST_ID - 0x200, b"\x05"), "CANopen node 59"),
    ],
)
def test_a_bus_that_is_in_use_gets_no_request(drive, attach, kind, chatter, message):
    port = attach(kind)
    port.chatter = chatter
    assert message in refusal(port.url, "--listen", "1s")
    assert drive.requests == []


def test_a_master_that_starts_later_ends_the_read(drive, attach):
    port = attach(Rs485)

    def start_master(*_):
        if len(drive.requests) == 10:
            port.send(telegram(0x02, 1, 0x01, 0, 6))

    drive.trouble = start_master
    assert "another master" in refusal(port.url)
    assert len(drive.requests) == 10


def test_a_channel_that_is_in_use_can_be_avoided_or_shared(attach):
    port = attach(Socketcand)
    port.chatter = port.frame(REQUEST_ID, b"\x31\0\0\x01\0\0\0\0")
    assert read(f"{port.url}&channel=2", "--listen", "500ms").stderr == ""
    port = attach(Slcan)
    port.chatter = port.frame(REQUEST_ID, b"\x31\0\0\x01\0\0\0\0")
    result = read(port.url, "--listen", "500ms", "--force")
    assert result.stderr.count("warning: another master") == 1
    assert_is_the_stand_in(tomllib.loads(result.stdout))


def test_slcan_never_takes_part_at_a_wrong_bit_rate(attach):
    port = attach(Slcan, pty=True)
    wrong = port.url.replace("250000", "500000")
    assert "hears only errors at 500000 bit/s" in refusal(wrong, "--listen", "50ms")
    assert port.received == b"C\rS6\rL\rF\rC\r"


def test_an_slcan_adapter_that_acknowledges_nothing(attach):
    port = attach(Slcan, pty=True)
    port.acknowledges = False
    assert_is_the_stand_in(read_well(port.url))
    eventually(lambda: port.mode == b"C")


def test_its_twin_reads_the_same(attach, serve, tmp_path):
    assert read(attach(Modbus).url, "-o", tmp_path / "real.params").returncode == 0
    drive = "name = 'd'\nmodel = 'movidrive-b'\nmodbus = 0\nparameter_file = 'real.params'"
    twin = serve(f"{CONTROL}[[drive]]\n{drive}")
    file = read_well(f"modbus://{twin.ports['d.modbus']}")
    assert file["complete"]
    # The subcode is a display, which shows the twin's own fault.
    by_index(file)["10071.1"]["value"] = 17
    assert_is_the_stand_in(file)
