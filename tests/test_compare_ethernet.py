"""`vdrive compare` on what dumpcap captures while outside PLCs run a daemon in real time."""

import subprocess
from contextlib import closing, contextmanager

import pytest
from pycomm3 import CIPDriver

import ethernet_ip_frames
import netns
import test_ethernet_ip
import test_profinet
from harness import CONTROL, eventually, vdrive
from test_ethernet_ip import GET, RAMP_DOWN, SET
from test_ethernet_ip_network import at_the_plc
from test_profinet import plc as plc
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
    line = ["dumpcap", "-q", *options, "-w", path]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as dumpcap:
        try:
            assert any(line.startswith("File:") for line in dumpcap.stderr)
            yield
            eventually(lambda: shown(path, last_packet))
        finally:
            dumpcap.terminate()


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


def test_a_capture_of_profinet_equals_its_rig(serve, cable, request, tmp_path):
    # The PLC's MAC address must not start as a card's does, which a random one may.
    cable.ip_of_plc("link set plc0 address 06:00:00:00:00:01")
    plc = request.getfixturevalue("plc")
    rig = CONTROL + test_profinet.drive(test_profinet.NAMED)
    serve(rig, clock="realtime")
    wire, cooked = tmp_path / "wire.pcapng", tmp_path / "any.pcap"
    released = "pn_io.block_type == 0x8114"
    with (
        capturing(wire, released, "-i", "drives0"),
        capturing(cooked, released, "-i", "any", "-y", "LINUX_SLL2", "-P"),
    ):
        test_profinet.connect(plc)
        for _ in range(10):
            plc.put(2, "0002 0000 0000")
        plc.sees(WAITING, 0)
        plc.put(2, f"0006 {7500:04X} 0000")
        plc.sees(ENABLED, 7500)
        ramp = f"00 {RAMP_DOWN:04X} 0000"
        assert plc.parameter(f"01 01 00 01 10 {ramp}") == "01 01 00 01 43 01 00 00 07 D0"
        assert plc.parameter(f"02 40 00 01 30 {ramp} 43 01 {3000:08X}") == "02 40 00 01"
        assert plc.parameter("03 40 00 01 10 00 0001 0000") == "03 C0 00 01 44 01 08 10"
        plc.put(2, f"0006 {2500:04X} 0000")
        plc.sees(ENABLED, 2500)
        plc.release()
    check(wire, rig, f"pn_rt.cycle_counter and eth.dst == {test_profinet.MAC}", "Connect")
    is_equal(cooked, rig)
