"""Whatever `vdrive check` accepts, the schema accepts too."""

import json
import tomllib

import pytest
from jsonschema import Draft7Validator

from harness import vdrive

VALIDATOR = Draft7Validator(json.loads(vdrive("schema").stdout))

# It has every key of the schema.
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


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value)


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

    def check(rig):
        lines = (f"{key} = {toml(item)}\n" for key, item in rig.items())
        (tmp_path / "rig.toml").write_text("".join(lines))
        return vdrive("check", tmp_path / "rig.toml")

    return check


@pytest.mark.timeout(300)
def test_what_the_schema_refuses_the_reader_refuses(check):
    sound = tomllib.loads(RIG)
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


def lists_of_choices(schema):
    if isinstance(schema, dict):
        if "anyOf" in schema:
            yield schema
        for part in schema.values():
            yield from lists_of_choices(part)


def test_every_choice_fits_in_any_letter_case():
    lists = list(lists_of_choices(VALIDATOR.schema))
    assert len(lists) >= 7
    for schema in lists:
        validator = VALIDATOR.evolve(schema=schema)
        for choice in map(str, schema["anyOf"][0]["enum"]):
            assert validator.is_valid(choice.upper()) and validator.is_valid(choice.title())
        assert not validator.is_valid("other")
