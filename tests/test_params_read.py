"""`vdrive params read` on a daemon's drive, as if it were a real one."""

import re
import socket
import tomllib

import pytest

from harness import CONTROL, vdrive
from params_read import read, read_well, refusal

ETHERNET_IP = "ethernet_ip = '127.0.0.2'"


def rig(card="modbus = 0", gateway="modbus = 0", slcan="0", drive=None):
    drive = drive or "parameters = { P130 = 3.5, P160 = -250, H5 = 77 }"
    return f"""{CONTROL}
[[sbus]]
name = 'can0'
socketcand = 0
slcan = {slcan}

[[rs485]]
name = 'line0'
pty = 'line0.tty'
tcp = 0

[[drive]]
name = 'd'
model = 'movidrive-b'
sbus = {{ bus = 'can0', address = 5 }}
rs485 = {{ bus = 'line0', address = 9 }}
{card}
{drive}

[[drive]]
name = 'other'
model = 'movitrac-b'
sbus = {{ bus = 'can0', address = 6 }}
rs485 = {{ bus = 'line0', address = 10 }}

[[gateway]]
name = 'gw'
sbus = 'can0'
drives = ['other', 'd']
{gateway}
"""


def url(daemon, port, rest=""):
    return f"{port.split('.')[1]}://{daemon.ports[port]}{rest}"


def test_the_file_has_what_the_manual_and_the_rig_say(serve, tmp_path):
    daemon = serve(rig())
    address = url(daemon, "d.modbus")
    file = read_well(address)
    assert (file["format"], file["source"], file["complete"]) == (
        "vdrive-parameters",
        address,
        True,
    )
    assert file["identity"]["vendor"] == "SEW-EURODRIVE"
    parameters = file["parameters"]
    assert parameters["P130"] == {
        "value": "3.5 s",
        "min": "0 s",
        "max": "2000 s",
        "default": "2 s",
        "index": 8470,
        "scaling": [4, -3],
        "attributes": 0x00BF,
    }
    assert parameters["P160"]["value"] == "-250 rpm"
    assert "H127" in parameters and "H128" not in parameters

    path = tmp_path / "d.params"
    assert read(address, "-o", path).returncode == 0
    assert path.read_text() == read(address).stdout


@pytest.mark.parametrize(
    ("changes", "template"),
    [
        ({}, "modbus://{d.modbus}"),
        ({}, "modbus://{gw.modbus}?address=5"),
        ({"gateway": ETHERNET_IP}, "ethernet_ip://{gw.ethernet_ip}?unit=5"),
        ({"card": ETHERNET_IP}, "ethernet-ip://{d.ethernet_ip}"),
        ({}, "socketcand://{can0.socketcand}/can0?address=5&channel=2"),
        ({}, "slcan://{can0.slcan}?address=5&bitrate=500000"),
        ({"slcan": "'can0.tty'"}, "slcan://{can0.slcan}?address=5&bitrate=500000"),
        ({}, "serial://{line0.pty}?address=9&baud=9600"),
        ({}, "rs485://{line0.tcp}?address=9"),
    ],
)
def test_each_transport_gives_the_same_and_so_does_its_twin(serve, tmp_path, changes, template):
    def address(daemon):
        return re.sub(r"\{(.*?)\}", lambda port: daemon.ports[port[1]], template)

    daemon, path = serve(rig(**changes), "--free-ports"), tmp_path / "first.params"
    assert read(address(daemon), "-o", path).returncode == 0
    file = tomllib.loads(path.read_text())
    usual = read_well(url(daemon, "can0.socketcand", "/can0?address=5"))
    assert file["complete"] and file["parameters"]["P130"]["value"] == "3.5 s"
    assert file["parameters"] == usual["parameters"]
    assert ("gateway_vendor" in file.get("identity", {})) == ("gw." in template)

    daemon.stop()
    twin = serve(rig(**changes, drive="parameter_file = 'first.params'"), "--free-ports")
    assert read_well(address(twin))["parameters"] == file["parameters"]
    twin.cli("params", "diff", path, "d")


def test_a_wrong_address_is_told(serve):
    daemon = serve(rig())
    hasty = ["--timeout", "50ms", "--retries", "0"]
    gateway = url(daemon, "gw.modbus")
    assert "is a gateway; add ?address=" in refusal(gateway)
    assert "Modbus exception 0A" in refusal(f"{gateway}?address=33")
    assert "P810" in refusal(f"rs485://{daemon.ports['line0.tcp']}?address=3", *hasty)
    assert "one of its buses" in refusal(url(daemon, "can0.socketcand", "/can9?address=5"))
    assert "refuses 125000 bit/s" in refusal(url(daemon, "can0.slcan", "?address=5&bitrate=125000"))


def test_a_closed_port_and_a_missing_device_are_told(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        error = refusal(f"modbus://127.0.0.1:{closed.getsockname()[1]}")
    assert "no drive answers" in error and "check the host and the port" in error
    assert "cannot open" in refusal(f"rs485://{tmp_path}/none?address=1")
    (tmp_path / "plain").write_text("text")
    assert "name a serial device" in refusal(f"rs485://{tmp_path}/plain?address=1")
    assert (tmp_path / "plain").read_text() == "text"


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("127.0.0.1:0", "put its transport first"),
        ("modbsu://127.0.0.1:0", "did you mean `modbus`?"),
        ("profinet://127.0.0.1:0", "write one of modbus, ethernet-ip"),
        ("modbus://", "write modbus://HOST[:PORT]"),
        ("modbus://127.0.0.1:70000", "is no host and port"),
        ("modbus://127.0.0.1:0/3", "is no host and port"),
        ("modbus://127.0.0.1:0?adress=1", "did you mean `address`?"),
        ("modbus://127.0.0.1:0?baud=9600", "it takes address"),
        ("modbus://127.0.0.1:0?address=1&unit=2", "given twice"),
        ("rs485://./none", "add ?address= with its P810"),
        ("rs485://./none?address=101", "give 0 to 99"),
        ("rs485://./none?address=255", "give 0 to 99"),
        ("rs485://./none?address=1&baud=fast", "`fast` is no baud"),
        ("rs485://127.0.0.1:0?address=1&baud=9600", "set it in the serial server"),
        ("socketcan://none?address=64", "give 0 to 63"),
        ("socketcan://none?address=1&channel=3", "give 1 to 2"),
        ("socketcan://a>b?address=1", "is no name of a CAN bus"),
        ("socketcand://127.0.0.1:0?address=1", "names no bus"),
        ("slcan://./none?address=1", "a wrong one disturbs the bus"),
        ("slcan://./none?address=1&bitrate=500", "give 125000, 250000"),
    ],
)
def test_a_bad_url(address, message):
    assert message in refusal(address)


def test_bad_times():
    for option, value in [("--timeout", "0ms"), ("--pause", "5"), ("--listen", "100years")]:
        result = vdrive("params", "read", "rs485://./none?address=1", option, value)
        assert result.returncode == 2 and option in result.stderr


def test_a_movimot_is_read_on_its_line(serve):
    movimot = "model = 'movimot'\nrs485 = { bus = 'line0', address = 11 }"
    daemon = serve(f"{rig()}\n[[drive]]\nname = 'belt'\n{movimot}")
    file = read_well(f"rs485://{daemon.ports['line0.tcp']}?address=11")
    assert file["complete"] and "P130" in file["parameters"] and "H0" not in file["parameters"]


def test_a_drive_of_the_daemon_is_read_by_its_name(serve, tmp_path):
    daemon, path = serve(rig()), tmp_path / "d.params"
    daemon.cli("params", "read", "d", "-o", path)
    parameters = tomllib.loads(path.read_text())["parameters"]
    assert parameters["P130"] == read_well(url(daemon, "d.modbus"))["parameters"]["P130"]
    before = path.read_text()
    assert daemon.run("params", "read", "none", "-o", path).returncode == 1
    assert path.read_text() == before
