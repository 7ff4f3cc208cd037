"""What the console asks about a machine: `Layout`, `Machine`, and the units of `Panel`."""

import math

import pytest

from harness import CONTROL, ROOT
from test_inspect import call, drive

CABINET = """
[[io]]
name = 'cabinet'
modbus = 0
inputs = ['start', 'barrier']
outputs = ['', 'horn']
input_words = ['height']
output_words = ['recipe']
"""
# DI01 runs the rollers at the fixed setpoint n12, 750 rpm.
STORE = f"""{CONTROL}{CABINET}
[[drive]]
name = 'rollers'
model = 'movidrive-b'
inputs = {{ DI00 = 1, DI03 = 1, DI05 = 1 }}
machine = {{ gear = 10, wheel = '100 mm' }}

[[drive]]
name = 'travel'
model = 'movidrive-b'
machine = {{ gear = 10, wheel = '100 mm', travel = ['-0.1 m', '5 m'] }}

[[drive]]
name = 'hoist'
model = 'movidrive-b'
machine = {{ lead = '10 mm', incline = '90 deg', travel = ['-0.1 m', '2 m'] }}

[[conveyor]]
name = 'infeed'
drive = 'rollers'
length = '2 m'
next = 'buffer'

[[conveyor]]
name = 'buffer'
drive = 'rollers'
length = '2 m'
next = 'fork'
lines_up_at = {{ travel = '0 m', hoist = '0 m' }}
sensors = {{ end = '1.8 m' }}

[[conveyor]]
name = 'fork'
drive = 'rollers'
length = '1 m'
rides_on = ['travel', 'hoist']
next = 'shelf*'

[[conveyor]]
count = 2
name = 'shelf{{n}}'
length = '1.2 m'
at_end = 'stop'
lines_up_at = {{ travel = '{{2 * n}} m', hoist = '1.5 m' }}

[[part]]
name = 'pallet'
on = 'infeed'
front = '1 m'
length = '0.8 m'
mass = '20 kg'

[wires]
'cabinet.barrier' = 'buffer.end'
"""


def test_the_layout_tells_how_the_machine_is_built(serve):
    layout = call(serve(STORE), "layout")
    drives = [(it["name"], it["unit"], it["incline_deg"]) for it in layout["drives"]]
    assert drives == [("rollers", "mm", 0), ("travel", "mm", 0), ("hoist", "mm", 90)]
    _, buffer, fork, _, shelf = layout["conveyors"]
    assert buffer["sensors"] == [{"name": "end", "place": 1800}]
    assert (fork["length_mm"], fork["rides_on"]) == (1000, ["travel", "hoist"])
    assert fork["next"][1] == {
        "to": "shelf2",
        "lines_up_at": [{"name": "travel", "place": 4000}, {"name": "hoist", "place": 1500}],
    }
    assert (shelf["drive"], shelf["at_start"], shelf["at_end"]) == ("", "open", "stop")
    keys = ("name", "input", "word", "address", "wire")
    assert [tuple(it[key] for key in keys) for it in layout["io_stations"][0]["points"]] == [
        ("start", True, False, 0, ""),
        ("barrier", True, False, 1, "buffer.end"),
        ("height", True, True, 0, ""),
        ("horn", False, False, 1, ""),
        ("recipe", False, True, 0, ""),
    ]


def test_the_machine_tells_where_everything_is(serve):
    daemon = serve(STORE)
    daemon.api.set({"rollers.DI01": 1})
    call(daemon, "set", writes=[{"signal": "cabinet.height", "value": 500}])
    call(daemon, "step", duration_ms=20_000, until="cabinet.barrier")
    machine = call(daemon, "machine")
    infeed, buffer, *_ = machine["conveyors"]
    speed_mm_s = 750 / 60 / 10 * math.pi * 100
    assert (infeed["parts"], infeed["end_lined_up"]) == ([], False)
    assert (buffer["start_lined_up"], buffer["end_lined_up"]) == (False, True)
    assert buffer["speed_mm_s"] == pytest.approx(speed_mm_s)
    assert buffer["sensors"] == [{"dark": True, "stuck": False}]
    front = pytest.approx(1800, abs=1)
    assert buffer["parts"] == [
        {"name": "pallet", "front_mm": front, "length_mm": 800, "mass_kg": 20}
    ]
    rollers, _, hoist = machine["axes"]
    assert rollers["drive"]["machine_place"] == pytest.approx(2800, abs=1)
    assert (rollers["axis"]["brake"], hoist["axis"]["brake"]) == ("open", "closed")
    assert hoist["axis"]["increments_per_unit"] == pytest.approx(4096 / 10)
    assert machine["io_stations"] == [
        {"name": "cabinet", "values": [0, 1, 500, 0, 0], "timed_out": False, "stuck": []}
    ]

    # With the fork away, the buffer's end is open. Later events do not hide the accident.
    daemon.api.set({"travel.position_mm": 1000})
    daemon.step(3000)
    for n in range(60):
        daemon.api.set({"travel.P130": 1 + n})
    accidents = call(daemon, "machine")["accidents"]
    assert [(it["drive"], it["kind"]) for it in accidents] == [("buffer", "fall")]


def test_a_rig_of_plain_drives_has_no_machine(daemon):
    assert not any(call(daemon, "machine").values())


@pytest.mark.parametrize(
    ("user_unit", "name", "place"),
    [("", "mm", "500 mm"), ("user_unit = '0.1 mm'", "0.1 mm", "500 = 50 mm")],
)
def test_the_panel_gives_a_target_in_the_machine_s_unit(serve, user_unit, name, place):
    more = "modbus = 0\nmodule = 'positioning'\nmachine = { gear = 19.35, wheel = '250 mm' }\n"
    daemon = serve(CONTROL + drive(more=more + user_unit))
    call(daemon, "operate", drive="d", command="move", target=500)
    daemon.step(10)
    panel = call(daemon, "panel", drive="d")
    assert panel["target_unit"] == name
    assert panel["outputs"][2]["text"] == f"target {place}"


def test_a_heavy_machine_is_moved_by_hand_on_its_stop_ramp(serve):
    daemon = serve((ROOT / "examples/cell/rig.toml").read_text(), "--free-ports")
    daemon.api.set({"cabinet.contactor": 1})
    daemon.step(1000)
    answer = call(daemon, "operate", drive="travel", command="move", target=5000, speed_rpm=1400)
    assert f"PO5={daemon.api.get('travel.P136') * 1000:.0f}" in answer["writes"]
    daemon.step(10_000)
    assert daemon.api.get("travel.position_mm") == pytest.approx(5000, abs=2)
