"""These need vcan0. `test_socketcan` in ../test_clients.py runs them under ../with-vcan."""

from harness import rig
from params_read import read_well, refusal


def test_socketcan_gives_the_same_as_modbus(serve):
    daemon = serve(rig(parameters="P130 = 3.5", sbus="socketcan = 'vcan0'"))
    file = read_well("socketcan://vcan0?address=1")
    assert file["complete"] and file["parameters"]["P130"]["value"] == "3.5 s"
    assert file["parameters"] == read_well(f"modbus://{daemon.ports['d.modbus']}")["parameters"]
    assert "P881" in refusal("socketcan://vcan0?address=2", "--retries", 0)
    assert "cannot open the CAN interface" in refusal("socketcan://none?address=1")
