"""Whatever `vdrive check` accepts, the schema accepts too."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from harness import ROOT, vdrive

VALIDATOR = Draft7Validator(json.loads(vdrive("schema").stdout))

# This rig, MACHINE and CARDS have every key of the schema between them.
RIG = """
seed = 5
control = { grpc = 0, http = "127.0.0.1:0" }

[[gateway]]
name = "gw"
modbus = 0
sbus = "can"
drives = ["a"]
timeout = 1
count = 1
group_size = 1

[[sbus]]
name = "can"
socketcand = 0
slcan = 0
socketcan = "vcan0"
join = "127.0.0.1:9"
bitrate = 500000
count = 1
group_size = 1

[[rs485]]
name = "line"
pty = "line.tty"
tcp = 0
device = "serial"
baud = 9600
pace = true
count = 1
group_size = 1

[[drive]]
name = "a"
model = "movidrive-b"
options = ["dip11b"]
sbus = { bus = "can", address = 1 }
sbus2 = { bus = "can", address = 2 }
rs485 = { bus = "line", address = 1 }
modbus = 0
program = "p.ipc"
include = ["."]
task3_rate = 20
parameter_file = "a.params"
power = "mains"
count = 1
group_size = 1
inputs = { DI00 = 1 }

[drive.parameters]
P130 = 1
P602 = "limit-ccw"
P603 = "reference-cam"
P604 = "limit-cw"
H1 = { 0 = 1 }

[drive.follow]
master = "H510"
ratio = [1, 2]
curve = [0, 1]
curve_number = "H3"
cycle = 4096
virtual_speed = "H2"

[drive.motor]
inertia = 1
load_torque = 1
rated_torque = 1
rated_current = 1
current_limit = 100
magnetising_current = 1
brake_torque = 1
encoder = "hiperface"

[drive.machine]
start = 1
travel = [0, 100]
limit_ccw = 1
limit_cw = 99
reference_cam = [1, 2]
sensors = [{ input = "DI01", from = 1, to = 2, inverted = true }]
zero_pulse = 1
weight = 1
slip = 1
external_encoder = { ratio = 1, offset = 1, per_turn = 1 }

[drive.machine.absolute_encoder]
ratio = 1
offset = 1
range = [0, 100]
type = 1
max_clock = 100
bitrate = 500000

[[drive]]
name = "b"
model = "movidrive-b"
module = "table"
machine = { period = 100 }

[[drive]]
name = "c"
model = "mqx"
encoder_from = "b"
rs485 = { bus = "line", address = 1 }
"""

MACHINE = """
wires = { "belt.mains" = "cabinet.run", cabinet = { end = "one.end" } }

[[drive]]
name = "belt"
model = "movitrac-b"
parameters = { P731 = "50 ms", P732 = "1 s" }
dc_link = { capacitance = "680 uF", braking_resistor = "47 ohm" }

[drive.motor]
power = "5.5 kW"
rated_speed = "1450 rpm"
brake_release_time = "50 ms"
brake_closing_time = 1

[drive.machine]
gear = [50, 2]
wheel = "100 mm"
mass = "10 kg"
incline = "1 deg"
friction = "20 N"
inertia = "1 kgm2"
start = "1 cm"

[[drive]]
count = 2
name = "side{n}"
model = "movidrive-b"
module = "positioning"
user_unit = "1 mm"
machine = { gear = 10, lead = "{2 * 5} mm" }

[[gantry]]
name = "bridge"
drives = ["side1", "side2"]
stiffness = "2000 N/mm"
max_skew = 5
mass = 1
count = 1
group_size = 1

[[io]]
name = "cabinet"
modbus = 0
inputs = ["end", ""]
outputs = ["run"]
input_words = ["height"]
output_words = ["lamp"]
initial = { height = 1 }
watchdog = "1 s"
count = 1
group_size = 1

[[conveyor]]
name = "one"
drive = "belt"
length = "3 m"
next = "table"
sensors = { end = 2500 }
at_start = "sink"
at_end = "stop"
source = { length = 400, mass = 1, every = 1, count = 3 }
lines_up_at = { bridge = 0 }
count = 1
group_size = 1

[[conveyor]]
name = "table"
length = 1500
rides_on = ["bridge"]
next = ["shelf"]

[[conveyor]]
name = "shelf"
length = 1500
lines_up_at = { bridge = ["1 m", 1100] }

[[part]]
name = "box"
on = "one"
front = 1300
length = 400
mass = 1
count = 1
group_size = 1
"""

CARDS = """
sbus = [{ name = "can" }]
gateway = [
    { name = "first", sbus = "can", drives = ["a"], ethernet_ip = "127.0.0.3" },
    { name = "second", sbus = "can", drives = ["b"], profinet = "eth1" },
]
io = [
    { name = "left", ethernet_ip = { address = "127.0.0.4", eds = "card.eds" } },
    { name = "right", profinet = { interface = "eth1", gsdml = "card.xml" } },
]

[[drive]]
name = "a"
model = "movidrive-b"
sbus = { bus = "can", address = 1 }

[drive.ethernet_ip]
address = "127.0.0.2"
vendor = 1
device_type = 2
product_code = 3
revision = "1.4"
serial_number = 5
product_name = "A"
output_instance = 6
input_instance = 7
configuration_instance = 8
input_only_instance = 9
listen_only_instance = 10
words = 3
min_rpi_ms = 2
netmask = "255.0.0.0"

[[drive]]
name = "b"
model = "movidrive-b"
sbus = { bus = "can", address = 2 }

[drive.profinet]
interface = "eth1"
station = "b"
ip = "192.168.0.5/24"
gateway = "192.168.0.1"
mac = "02:00:00:00:00:05"
vendor_id = 1
device_id = 2
dap_ident = 3
module_ident = 4
words = 3
"""


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def spellings(value):
    """Other ways to write a value, right and wrong."""
    yield from ([], {}, True, 0.5, [value], str(value))
    if isinstance(value, str):
        yield from (value.upper(), value.title(), f" {value} ")
    elif isinstance(value, int):
        yield from (float(value), hex(value), f"+{value}", f"{{{value}}}")


def variants(value):
    """The value with one of its parts spelled otherwise, or left out."""
    yield from spellings(value)
    if isinstance(value, dict):
        for key, item in value.items():
            yield {other: part for other, part in value.items() if other != key}
            yield from ({**value, key: variant} for variant in variants(item))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            yield from ([*value[:at], variant, *value[at + 1 :]] for variant in variants(item))


@pytest.fixture
def check(tmp_path):
    (tmp_path / "p.ipc").write_text("main() { while (1) {} }")
    label = 'format = "vdrive-parameters"\nversion = 1\n'
    (tmp_path / "a.params").write_text(label + "[parameters]")

    def check(rig):
        lines = (f"{key} = {toml(item)}\n" for key, item in rig.items())
        (tmp_path / "rig.toml").write_text("".join(lines))
        return vdrive("check", tmp_path / "rig.toml")

    for name, card in ("card.eds", {"ethernet_ip": "127.0.0.2"}), ("card.xml", {"profinet": "a"}):
        check({"io": [{"name": "cabinet", **card}]})
        vdrive("describe", tmp_path / "rig.toml", "cabinet", "-o", tmp_path / name, check=True)
    return check


@pytest.mark.timeout(300)
@pytest.mark.parametrize("text", [RIG, MACHINE, CARDS], ids=["buses", "machine", "cards"])
def test_what_the_schema_refuses_the_reader_refuses(check, text):
    sound = tomllib.loads(text)
    assert check(sound).stderr == ""
    assert VALIDATOR.is_valid(sound)
    refused = [
        (rig, error)
        for key, item in sound.items()
        for rig in ({**sound, key: variant} for variant in variants(item))
        if (error := next(VALIDATOR.iter_errors(rig), None))
    ]
    assert len(refused) > 300
    accepted = [error for rig, error in refused if check(rig).returncode == 0]
    assert [(error.json_path, error.message) for error in accepted] == []


def tables(schema, path=()):
    """The path and the keys of each table that the schema lists keys for."""
    schema = schema.get("items", schema)
    if "properties" in schema:
        yield path, set(schema["properties"])
        for key, part in schema["properties"].items():
            yield from tables(part, (*path, key))


def found_at(value, path):
    """Every table or value that a path leads to, through lists of tables."""
    if isinstance(value, list):
        return [found for item in value for found in found_at(item, path)]
    return found_at(value.get(path[0], []), path[1:]) if path else [value]


@pytest.mark.parametrize(("path", "keys"), list(tables(VALIDATOR.schema)))
def test_the_schema_has_the_keys_that_the_reader_has(check, path, keys):
    rigs = [tomllib.loads(text) for text in (RIG, MACHINE, CARDS)]
    assert {key for table in found_at(rigs, path) for key in table} == keys
    rig = next(rig for rig in rigs if found_at(rig, path))
    found_at(rig, path)[0]["qqqqqqqq"] = 1
    assert set(re.search("choose from (.*)", check(rig).stderr)[1].split(", ")) == keys


@pytest.mark.parametrize(("at", "card"), [(0, "ethernet_ip"), (1, "profinet")])
def test_the_schema_has_the_keys_of_each_card(check, at, card):
    keys, rig = set(VALIDATOR.schema["definitions"][card]["properties"]), tomllib.loads(CARDS)
    assert {*rig["drive"][at][card], *rig["io"][at][card]} == keys
    rig["drive"][at][card]["qqqqqqqq"] = 1
    assert set(re.search("choose from (.*)", check(rig).stderr)[1].split(", ")) == keys


# Each spelling of each unit in docs/machine.md, and two that are none.
UNITS = (
    "inc,mm,cm,m,deg,°,rpm,1/min,mm/s,m/s,m/min,deg/s,g,kg,t,kgm2,kg m²,kgcm2,N,kN,Nm,N m,kNm,"
    "N/mm,kN/mm,N/m,ms,s,min,%,W,kW,A,mA,V,Hz,kHz,uF,µF,mF,ohm,Ω,mmm,parsec"
)
# A key of each kind of quantity, in the first table that has it.
QUANTITIES = (
    "drive.motor.power drive.motor.rated_speed drive.motor.brake_release_time drive.machine.wheel "
    "drive.machine.mass drive.machine.incline drive.machine.friction drive.machine.inertia "
    "drive.dc_link.capacitance drive.dc_link.braking_resistor gantry.stiffness "
    "drive.motor.load_torque drive.motor.rated_current drive.machine.slip drive.follow.cycle"
)


@pytest.mark.parametrize("name", QUANTITIES.split())
def test_both_take_the_same_units_in_any_letter_case(check, name):
    *path, key = name.split(".")
    rigs = [tomllib.loads(MACHINE), tomllib.loads(RIG)]
    rig, table = next((rig, it) for rig in rigs for it in found_at(rig, path) if key in it)
    taken = []
    for unit in UNITS.split(","):
        # A capital µ is another letter, and the 1 of 1/min would join the number.
        swapped = unit.swapcase() if unit.isascii() and unit != "1/min" else f" {unit}"
        for text in (f"1 {unit}", f"1.0{swapped}"):
            table[key] = text
            # The schema cannot tell whether a number with a unit is in range.
            result = check(rig)
            if result.returncode == 0 or "out of range" in result.stderr:
                taken.append(text)
            assert VALIDATOR.is_valid(rig) == (text in taken), result.stderr
    assert len(taken) >= 2


def test_a_rig_needs_a_drive_or_an_io_station(check):
    for rig, is_sound in (({"io": [{"name": "cabinet"}]}, True), ({"seed": 1}, False)):
        assert VALIDATOR.is_valid(rig) == (check(rig).returncode == 0) == is_sound


def test_the_rigs_of_the_docs_and_the_examples_fit():
    texts = re.findall("```toml\n(.*?)```", (ROOT / "docs/machine.md").read_text(), re.DOTALL)
    texts += [path.read_text() for path in ROOT.glob("examples/**/rig.toml")]
    assert len(texts) > 5
    for text in texts:
        VALIDATOR.validate(tomllib.loads(text))


def lists_of_choices(schema):
    if isinstance(schema, dict):
        if "enum" in schema.get("anyOf", [{}])[0]:
            yield schema
        for part in schema.values():
            yield from lists_of_choices(part)


def test_every_choice_fits_in_any_letter_case():
    lists = list(lists_of_choices(VALIDATOR.schema))
    assert len(lists) >= 8
    for schema in lists:
        validator = VALIDATOR.evolve(schema=schema)
        for choice in map(str, schema["anyOf"][0]["enum"]):
            assert validator.is_valid(choice.upper()) and validator.is_valid(choice.title())
        assert not validator.is_valid("other")
