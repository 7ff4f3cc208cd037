"""These need vcan0. `test_socketcan` in ../test_clients.py runs them under ../with-vcan."""

import tomllib

from harness import rig
from params_read import read, read_well, refusal


def test_socketcan_gives_the_same_as_modbus_and_so_does_its_twin(serve, tmp_path):
    daemon = serve(rig(parameters="P130 = 3.5", sbus="socketcan = 'vcan0'"))
    path = tmp_path / "d.params"
    assert read("socketcan://vcan0?address=1", "-o", path).returncode == 0
    file = tomllib.loads(path.read_text())
    assert file["complete"] and file["parameters"]["P130"]["value"] == "3.5 s"
    assert file["parameters"] == read_well(f"modbus://{daemon.ports['d.modbus']}")["parameters"]
    assert "P881" in refusal("socketcan://vcan0?address=2", "--retries", 0)
    assert "cannot open the CAN interface" in refusal("socketcan://none?address=1")

    daemon.stop()
    key = "parameter_file = 'd.params'\n[drive.parameters]"
    serve(rig(sbus="socketcan = 'vcan0'").replace("[drive.parameters]", key))
    assert read_well("socketcan://vcan0?address=1")["parameters"] == file["parameters"]
