"""`vdrive compare` on what dumpcap captures while outside PLCs run a daemon in real time."""

import subprocess
from contextlib import closing, contextmanager

import pytest
from pycomm3 import CIPDriver

import ethernet_ip_frames
import netns
import test_ethernet_ip
import test_profinet
from harness import BINARY, CONTROL, PATIENCE, eventually, vdrive
from test_ethernet_ip import GET, RAMP_DOWN, SET
from test_ethernet_ip_network import at_the_plc
from test_profinet import plc as plc
from test_profinet import running
from test_traces import tshark

pytestmark = pytest.mark.netns
PLC, CARD = "192.168.1.1", "192.168.1.10"
# The daemon and the PLC may both be late on a loaded machine.
TOLERANCE = "300ms"
# Status word 1 without an enable, and with one.
WAITING, ENABLED = 0x0206, 0x0407


def shown(path, condition):
    """Whether a capture that is still being written has such a packet."""
    line = ["tshark", "-r", path, "-Y", condition]
    return bool(subprocess.run(line, capture_output=True).stdout)


@contextmanager
def capturing(path, last_packet, *options):
    with running(["dumpcap", "-q", *options, "-w", path], "File:"):
        yield
        eventually(lambda: shown(path, last_packet))


@contextmanager
def tracing(daemon, path):
    """`vdrive trace` of a daemon on the manual clock."""
    line = [BINARY, "trace", "--quiet", "--for", "10s", "--pcap", path]
    with running([*line, "--server", daemon.ready["grpc"]], "tracing") as trace:
        yield
        daemon.step(10_000)
        assert trace.wait(PATIENCE) == 0


def numbers(path, condition):
    return [int(number) for (number,) in tshark(path, condition, "frame.number")]


def compare(capture, rig):
    """The exit status and the report."""
    file = capture.with_name("compared.toml")
    file.write_text(rig)
    result = vdrive("compare", capture, "--rig", file, "--time-tolerance", TOLERANCE)
    print(result.stdout, result.stderr)
    return result.returncode, result.stdout


def is_equal(capture, rig):
    """Returns the report."""
    status, report = compare(capture, rig)
    assert status == 0
    return report


def check(capture, rig, outputs, start):
    """`outputs` filters the PLC's cyclic packets, and `start` is what opens their connection."""
    report = is_equal(capture, rig)
    assert f"lacks the {start}" not in report

    sent = numbers(capture, outputs)
    cut = capture.with_name("cut.pcapng")
    removed = [f"1-{sent[2]}", *map(str, sent[10:-3:7]), *map(str, sent[11:-3:14])]
    subprocess.run(["editcap", capture, cut, *removed], check=True)
    report = is_equal(cut, rig)
    assert f"lacks the {start}" in report
    assert "show that the capture lacks" in report

    for file in (capture, cut):
        status, report = compare(file, rig.replace("parameters = {", "parameters = { P130 = 8,"))
        assert status == 1
        assert "speed" in report
        assert "P130" in report
        status, report = compare(file, rig.replace("parameters = {", "parameters = { P131 = 5,"))
        assert status == 1
        assert "P131" in report


def test_a_capture_of_ethernet_ip_equals_its_rig(serve, cable, tmp_path):
    cable.ip_of_plc(f"address add {PLC}/24 dev plc0")
    netns.ip(f"address add {CARD}/24 dev drives0")
    rig = ethernet_ip_frames.rig(f"'{CARD}'")
    daemon = serve(rig, clock="realtime")
    wire, cooked = tmp_path / "wire.pcapng", tmp_path / "any.pcap"
    closed = "cip.service == 0xce"
    with (
        capturing(wire, closed, "-i", "drives0"),
        capturing(cooked, closed, "-i", "any", "-P"),
        at_the_plc(cable),
        closing(test_ethernet_ip.Plc(daemon)) as scanner,
        CIPDriver(CARD) as tool,
    ):
        scanner.put([2, 0, 0])
        assert scanner.open() == 0
        scanner.link.produce()
        scanner.sees(WAITING, 0)
        eventually(lambda: scanner.link.seqnum > 10)
        scanner.put([6, 7500, 0])
        scanner.sees(ENABLED, 7500)
        parameter = test_ethernet_ip.parameter
        assert parameter(tool, GET, 1, RAMP_DOWN, connected=False) == 2000
        assert parameter(tool, SET, 3, RAMP_DOWN, 3000) == 3000
        assert parameter(tool, GET, 1, 1) == (0x1F, "0810")
        scanner.put([6, 2500, 0])
        scanner.sees(ENABLED, 2500)
        scanner.link.stopProduce()
        assert scanner.link.sendFwdCloseReq(130, 120, 1) == 0
    check(wire, rig, f"udp.dstport == 2222 and ip.dst == {CARD}", "Forward_Open")
    is_equal(cooked, rig)


@pytest.fixture
def controller(cable, request):
    """profinet-py, with a MAC address like a card's, so that only the rig tells them apart."""
    cable.ip_of_plc("link set plc0 address 02:00:00:00:00:01")
    return request.getfixturevalue("plc")


def test_a_capture_of_profinet_equals_its_rig(serve, controller, tmp_path):
    rig = CONTROL + test_profinet.drive(test_profinet.NAMED)
    serve(rig, clock="realtime")
    wire, cooked = tmp_path / "wire.pcapng", tmp_path / "any.pcap"
    released = "pn_io.block_type == 0x8114"
    with (
        capturing(wire, released, "-i", "drives0"),
        capturing(cooked, released, "-i", "any", "-y", "LINUX_SLL2", "-P"),
    ):
        test_profinet.connect(controller)
        for _ in range(10):
            controller.put(2, "0002 0000 0000")
        controller.sees(WAITING, 0)
        controller.put(2, f"0006 {7500:04X} 0000")
        controller.sees(ENABLED, 7500)
        ramp = f"00 {RAMP_DOWN:04X} 0000"
        assert controller.parameter(f"01 01 00 01 10 {ramp}") == "01 01 00 01 43 01 00 00 07 D0"
        assert controller.parameter(f"02 40 00 01 30 {ramp} 43 01 {3000:08X}") == "02 40 00 01"
        assert controller.parameter("03 40 00 01 10 00 0001 0000") == "03 C0 00 01 44 01 08 10"
        controller.put(2, f"0006 {2500:04X} 0000")
        controller.sees(ENABLED, 2500)
        controller.release()
    check(wire, rig, f"pn_rt.cycle_counter and eth.dst == {test_profinet.MAC}", "Connect")
    is_equal(cooked, rig)


def test_a_trace_of_ethernet_ip_with_a_timeout_equals_its_rig(serve, tmp_path):
    rig, trace = ethernet_ip_frames.rig(), tmp_path / "trace.pcapng"
    daemon = serve(rig)
    with tracing(daemon, trace):
        test_ethernet_ip.live(daemon)
    is_equal(trace, rig)
    status, report = compare(trace, rig.replace("rapid-fault", "display"))
    assert status == 1
    assert "F28" in report


def test_a_trace_of_profinet_with_a_timeout_equals_its_rig(serve, controller, tmp_path):
    rig, trace = CONTROL + test_profinet.drive(test_profinet.NAMED), tmp_path / "trace.pcapng"
    daemon = serve(rig)
    with tracing(daemon, trace):
        test_profinet.live(daemon, controller)
    is_equal(trace, rig)


GATEWAY = f"""{CONTROL}
[[sbus]]
name = 'can0'

[[gateway]]
name = 'gw'
profinet = {{ interface = 'drives0', mac = '{test_profinet.MAC}'{test_profinet.NAMED} }}
sbus = 'can0'
drives = ['d1', 'd2']
""" + "".join(
    f"""
[[drive]]
name = 'd{address}'
model = 'movidrive-b'
sbus = {{ bus = 'can0', address = {address} }}
inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}
parameters = {{ P100 = 'sbus', P101 = 'sbus' }}
"""
    for address in (1, 2)
)


def test_the_drives_of_a_profinet_gateway_are_found_in_mid_run(serve, controller, tmp_path):
    serve(GATEWAY, clock="realtime")
    wire, cut = tmp_path / "wire.pcapng", tmp_path / "cut.pcapng"
    *others, module = test_profinet.slots()
    drives = [{**module, "slot": slot, "module_ident": 111} for slot in (2, 3)]
    with capturing(wire, "pn_io.block_type == 0x8114", "-i", "drives0"):
        controller.connect("hoist", others + drives)
        controller.start()
        controller.put(2, "0002 0000 0000")
        controller.put(3, f"0006 {7500:04X} 0000")
        eventually(lambda: (controller.inputs(3) or "").startswith(f"{ENABLED:04x}{7500:04x}"))
        # The cut capture has to show the first drive at rest, or its start would be run in.
        for _ in range(10):
            controller.put(2, "0002 0000 0000")
        controller.put(2, f"0006 {7500:04X} 0000")
        controller.sees(ENABLED, 7500)
        assert controller.parameter("01 40 02 01 10 00 2117 0000").endswith("07 D0")
        controller.release()
    is_equal(wire, GATEWAY)
    # From when the second drive has reached its speed.
    at_speed = numbers(wire, f"eth.src == {test_profinet.MAC} and frame contains 04:07:1d:4c")[0]
    subprocess.run(["editcap", wire, cut, f"1-{at_speed - 1}"], check=True)
    assert "its first 2 drives with 3 words" in is_equal(cut, GATEWAY)
    status, report = compare(cut, GATEWAY.replace("parameters = {", "parameters = { P130 = 8,"))
    assert status == 1
    assert "P130" in report
