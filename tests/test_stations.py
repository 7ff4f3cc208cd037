"""The MQx, the MOVIMOT, the gateway and MOVLNK, under real clients."""

import struct
import subprocess
import sys

import can
import can_client
import modbus_client
import pytest
import serial_client
import transfer_plc

from harness import CONTROL, PATIENCE, ROOT

TRANSFER = ROOT / "examples/transfer/rig.toml"
NO_REPLY = 0x05000002


def speeds(daemon, *drives):
    return [daemon.api.get(f"{drive}.speed") for drive in drives]


def scan(daemon, drive, words, ms):
    for _ in range(ms // 100):
        drive.exchange(words)
        daemon.step(100)
    return drive.exchange(words)


@pytest.fixture
def transfer(serve):
    """The example, with its belts at 50 % of 1500 rpm and half of that."""
    daemon = serve(None, TRANSFER, "--free-ports")
    with modbus_client.connect(daemon.ports["module.modbus"]) as client:
        module = modbus_client.ModbusDrive(client)
        transfer_plc.command(module, 50, daemon.step)
        assert scan(daemon, module, [1, 50, 500], 500) == [0x0407, 0x0407, 0]
        assert speeds(daemon, "infeed", "outfeed") == [375, 750]
        yield daemon, module


def test_an_mqx_runs_two_movimots_as_its_plc_and_its_sensor_say(transfer):
    daemon, module = transfer
    daemon.api.set({"module.DI02": 1})
    assert scan(daemon, module, [1, 50, 500], 1000) == [0x0206, 0x0407, 0]
    assert speeds(daemon, "infeed", "outfeed") == [0, 750]
    daemon.api.set({"module.DI02": 0})
    scan(daemon, module, [1, -100 & 0xFFFF, 500], 1500)
    assert speeds(daemon, "infeed", "outfeed") == [-750, -1500]
    transfer_plc.command(module, 0, daemon.step)
    assert speeds(daemon, "infeed", "outfeed") == [0, 0]


def test_an_mqx_shows_fault_91_while_a_movimot_is_gone(transfer):
    daemon, module = transfer
    daemon.api.set({"outfeed.power": "off"})
    assert scan(daemon, module, [1, 50, 500], 1000)[2] == 2
    assert (daemon.api.get("module.fault"), daemon.api.get("infeed.speed")) == (91, 0)
    daemon.api.set({"outfeed.power": "mains"})
    assert scan(daemon, module, [1, 50, 500], 2000) == [0x0407, 0x0407, 0]
    assert daemon.api.get("module.fault") == 0


def test_the_belts_stop_when_the_plc_goes_silent(transfer):
    daemon, _ = transfer
    daemon.step(1500)
    assert speeds(daemon, "infeed", "outfeed") == [0, 0]


def test_the_mqx_example_in_real_time(serve):
    # No timeout, since a busy machine can hold the script up for longer.
    daemon = serve(None, TRANSFER, "--free-ports", clock="realtime")
    daemon.api.set({"module.P819": 0})
    script = [sys.executable, ROOT / "examples/transfer_plc.py", daemon.ports["module.modbus"]]
    result = subprocess.run(script, capture_output=True, text=True)
    assert result.stdout.splitlines() == ["both belts run", "both belts stand"], result.stderr


MOVIMOT = f"""{CONTROL}
[[rs485]]
name = 'line0'
pty = 'line0.tty'

[[drive]]
name = 'd'
model = 'movimot'
rs485 = {{ bus = 'line0', address = 1 }}
"""


def test_a_movimot_alone_obeys_the_published_telegram(serve):
    daemon = serve(MOVIMOT)
    with serial_client.connect(daemon.ports["line0.pty"]) as line:
        # Acyclic: enable, 50 %, and 3 s for 1500 rpm.
        request = bytes.fromhex("02 01 85 00 06 20 00 0B B8 13")
        line.write(request)
        answer = line.read(10)
        # No enable and no current; the brake is applied, and the ready relay closed.
        assert answer[:7] + bytes([answer[7] & 3]) == bytes.fromhex("1D 01 85 02 06 00 00 03")
        daemon.step(1000)
        assert daemon.get("speed") == pytest.approx(500, abs=3)
        daemon.step(5000)
        assert daemon.get("speed") == 750

        # A cyclic telegram arms the timeout of 1 s.
        drive = serial_client.SerialDrive(line)
        assert drive.exchange([6, 0x2000, 300])[0] == 0x0407
        daemon.step(990)
        assert daemon.get("speed") == 750
        daemon.step(200)
        assert daemon.get("speed") == 0


GATEWAY = f"""{CONTROL}
[[sbus]]
name = 'can0'

[[drive]]
count = 3
name = 'd{{n}}'
model = 'movidrive-b'
sbus = {{ bus = 'can0', address = '{{10 + n}}' }}
parameters = {{ P100 = 'sbus', P101 = 'sbus', P131 = '{{n}}' }}
inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}

[[gateway]]
name = 'gw'
modbus = 0
sbus = 'can0'
drives = ['d1', 'd2', 'd3']
"""


def ask(client, unit, *words):
    return client.readwrite_registers(
        read_address=0x200, read_count=4, write_address=0x200, values=list(words), device_id=unit
    )


def test_a_gateway_reaches_the_parameters_of_a_drive_by_unit_id(serve):
    daemon = serve(GATEWAY)
    with modbus_client.connect(daemon.ports["gw.modbus"]) as client:
        for n in (1, 2, 3):
            assert ask(client, 10 + n, 0x3100, 8471, 0, 0).registers == [0x3100, 8471, 0, 1000 * n]
        assert ask(client, 12, 0x3200, 8470, 0, 2500).registers[0] == 0x3200
        assert [daemon.api.get(f"d{n}.P130") for n in (1, 2, 3)] == [2, 2.5, 2]
        assert ask(client, 12, 0x3100, 1, 0, 0).registers == [0xB100, 1, 0x0800, 0x0010]
        assert ask(client, 14, 0x3100, 8471, 0, 0).exception_code == 0x0A


def test_a_drive_that_is_gone_shows_fault_111_while_the_others_carry_on(serve):
    daemon, words = serve(GATEWAY), [6, 1000, 0, 6, 2000, 0, 6, 3000, 0]
    with modbus_client.connect(daemon.ports["gw.modbus"]) as client:
        gateway = modbus_client.ModbusDrive(client)
        answer = scan(daemon, gateway, words, 1000)
        assert (answer[0::3], answer[1::3]) == ([0x0407] * 3, [1000, 2000, 3000])

        daemon.api.set({"d2.power": "off"})
        words[7] = 4000
        answer = scan(daemon, gateway, words, 1000)
        assert (answer[3] >> 8, answer[3] & 0x20) == (111, 0x20)
        assert (answer[0::6], answer[1::6]) == ([0x0407] * 2, [1000, 4000])

        daemon.api.set({"d2.power": "mains"})
        assert scan(daemon, gateway, words, 2000)[3:5] == [0x0407, 2000]


def master(serve, folder, bus_type, address, layout):
    """A drive that reads index 8489 with MOVLNK whenever H200 is set, and then clears that."""
    (folder / "ask.ipc").write_text(f"""#include <constb.h>
        MOVLNK link; MLDATA data;
        main() {{
            link.BusType = {bus_type}; link.Address = {address}; link.Format = {layout};
            link.Service = ML_S_RD; link.Index = 8489; link.DPointer = numof(data);
            data.PO1 = 6; data.PO2 = 0x07D0;
            while (1) {{
                while (!H200) {{}}
                _MoviLink(link);
                H201 = link.Result; H202 = data.ReadPar; H203 = data.PI1; H204 = data.PI2;
                H200 = 0;
            }}
        }}""")
    daemon = serve(f"""{CONTROL}
        [[sbus]]
        name = 'can0'
        socketcand = 0
        [[rs485]]
        name = 'line0'
        pty = 'line0.tty'
        [[drive]]
        name = 'd'
        model = 'movidrive-b'
        sbus = {{ bus = 'can0', address = 1 }}
        rs485 = {{ bus = 'line0', address = 1 }}
        program = 'ask.ipc'""")
    daemon.step(50)
    return daemon


def start_link(daemon):
    daemon.set(H200=1)
    daemon.step(25)


def outcome(daemon, frames):
    daemon.api.call("Step", duration_ms=20, frames=frames)
    return [daemon.get(f"H{n}") for n in range(200, 205)]


def test_movlnk_to_an_sbus_station_that_python_can_plays(serve, tmp_path):
    daemon = master(serve, tmp_path, "ML_BT_SBUS1", 7, "ML_FT_PAR2")
    with can_client.connect("socketcand", daemon.ports["can0.socketcand"]) as bus:

        def play(response):
            start_link(daemon)
            frames = [bus.recv(PATIENCE) for _ in range(2)]
            heard = {frame.arbitration_id: frame.data.hex() for frame in frames}
            assert heard == {59: "000607d0", 571: "3100212900000000"}
            answers = {60: struct.pack(">2h", 0x0407, -750), 572: response} if response else {}
            for identifier, data in answers.items():
                bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=False))
            return outcome(daemon, len(answers))

        assert play(bytes.fromhex("31002129 000249F0")) == [0, 0, 150_000, 0x0407, -750]
        assert play(bytes.fromhex("B1002129 08000010"))[:2] == [0, 0x08000010]
        assert play(None)[0] == 1
        daemon.step(1000)
        assert outcome(daemon, 0)[:2] == [0, NO_REPLY]


def test_movlnk_to_an_rs485_station_that_pyserial_plays(serve, tmp_path):
    daemon = master(serve, tmp_path, "ML_BT_S1", 2, "ML_CFT_PAR")
    request = bytes.fromhex("02 02 86 31 00 21 29 00 00 00 00 BF")
    with serial_client.connect(daemon.ports["line0.pty"]) as line:
        start_link(daemon)
        assert line.read(12) == request
        line.write(bytes.fromhex("1D 02 86 31 00 21 29 00 02 49 F0 1B"))
        assert outcome(daemon, 1)[:3] == [0, 0, 150_000]

        start_link(daemon)
        assert line.read(12) == request
        daemon.step(1000)
        assert outcome(daemon, 0)[:2] == [0, NO_REPLY]
