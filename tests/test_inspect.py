"""The operations behind the console, as curl would use them."""

import json
import urllib.error
import urllib.request

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass

from harness import CONTROL, PATIENCE, ROOT, eventually, rig

# With P938 = 9, task 1 runs ten commands a cycle: several rounds of this loop.
LOOP = """main()
{
    while (1)
    {
        H1++;
        H2++;
    }
}
"""
WAITING = "main()\n{\n    _Wait(300);\n    while (H9 == 0) {}\n    H1 = 1;\n}\n"


def post(daemon, name, /, **fields):
    url = f"http://{daemon.ready['http']}/api/v1/{name}"
    return urllib.request.urlopen(url, json.dumps(fields).encode(), PATIENCE)


def call(daemon, name, /, **fields):
    with post(daemon, name, **fields) as answer:
        return json.load(answer)


def refusal(daemon, name, **fields):
    with pytest.raises(urllib.error.HTTPError) as caught:
        post(daemon, name, **fields)
    return caught.value.code, json.load(caught.value)["error"]


def drive(name="d", model="movidrive-b", more=""):
    return f"[[drive]]\nname = '{name}'\nmodel = '{model}'\n{more}\n"


def load(daemon, text, name="d"):
    call(daemon, "load_program", drive=name, files=[{"name": "p.ipc", "content": text}])


def break_at(daemon, *lines, name="d"):
    return call(daemon, "set_breakpoints", drive=name, lines=[{"line": line} for line in lines])


def counters(daemon):
    variables = call(daemon, "program_state", drive="d")["variables"]
    return [variable["value"] for variable in variables if variable["used"]]


@pytest.fixture
def looping(serve):
    daemon = serve(CONTROL + drive(more="parameters = { P938 = 9 }") + drive("e"))
    load(daemon, LOOP)
    return daemon


def test_the_rest_of_a_cycle_is_walked_line_by_line(looping):
    assert break_at(looping, 6)["breakpoints"] == [{"drive": "d", "file": "p.ipc", "line": 6}]
    assert refusal(looping, "step", duration_ms=1000) == (
        412,
        "task 1 of d is halted at p.ipc:6; the step has ended after 1 ms",
    )
    assert counters(looping) == [1, 0]
    assert looping.get("H1") > 2
    state = call(looping, "resume")
    assert (state["time_ms"], state["halt"]["line"], counters(looping)) == (1, 6, [2, 1])

    # Across the ends of cycles, no line is left out and none comes twice.
    break_at(looping)
    seen = [(call(looping, "step_line")["halt"]["line"], counters(looping)) for _ in range(30)]
    assert [values for line, values in seen if line == 5] == [[n, n] for n in range(2, 12)]
    assert [values for line, values in seen if line == 6] == [[n + 1, n] for n in range(2, 12)]
    assert call(looping, "resume")["halt"] is None
    assert call(looping, "step", duration_ms=100)["elapsed_ms"] == 100


def test_debugging_does_not_change_the_run(looping):
    looping.set(P938=0)
    load(looping, LOOP, "e")
    break_at(looping, 5)
    refusal(looping, "step", duration_ms=10)
    for _ in range(20):
        call(looping, "step_line")
    assert looping.get("H1") == looping.api.get("e.H1") > 5


@pytest.mark.parametrize("clock", ["realtime", "100x", "max"])
def test_a_breakpoint_halts_every_clock_at_the_same_cycle(serve, clock):
    daemon = serve(CONTROL + drive())
    load(daemon, WAITING)
    break_at(daemon, 4)
    call(daemon, "clock", clock=clock)
    eventually(lambda: call(daemon, "run_state")["halt"])
    # The wait begins in the first cycle.
    eventually(lambda: call(daemon, "clock") == {"clock": "manual", "time_ms": 301})

    # A step that has to wait gives the clock back, and halts it later.
    break_at(daemon)
    state = call(daemon, "step_line")
    assert (state["clock"], state["halt"], state["stepping"]["task"]) == (clock, None, 1)
    daemon.set(H9=1)
    assert eventually(lambda: call(daemon, "run_state")["halt"])["line"] == 5
    assert call(daemon, "resume")["clock"] == clock


def test_a_single_step_turns_a_manual_clock_only_so_far(serve):
    daemon = serve(CONTROL + drive())
    load(daemon, WAITING)
    states = [call(daemon, "step_line", drive="d") for _ in range(3)]
    assert [(it["time_ms"], it["halt"] and it["halt"]["line"]) for it in states] == [
        (1, 3),
        (301, 4),
        (10_301, None),
    ]
    assert call(daemon, "resume")["stepping"] is None


def test_two_drives_halt_in_turn_in_one_cycle(looping):
    looping.set(P938=0)
    load(looping, LOOP, "e")
    for name in "ed":
        break_at(looping, 5, name=name)
    assert "of d is halted" in refusal(looping, "step", duration_ms=10)[1]
    state = call(looping, "resume")
    assert (state["time_ms"], state["halt"]["drive"]) == (1, "e")


def test_a_new_program_and_a_restore_end_the_halt(looping):
    call(looping, "save_snapshot", name="start")
    assert [it["line"] for it in break_at(looping, 4, 6)["breakpoints"]] == [5, 6]
    refusal(looping, "step", duration_ms=10)
    call(looping, "restore_snapshot", name="start")
    assert call(looping, "run_state")["halt"] is None

    refusal(looping, "step", duration_ms=10)
    load(looping, "main()\n{\n\n\n    H1 = 1; }")
    state = call(looping, "run_state")
    assert (state["halt"], [it["line"] for it in state["breakpoints"]]) == (None, [5])


def test_wrong_requests_name_their_cause(looping):
    for status, cause, name, fields in [
        (400, "after p.ipc:99", "set_breakpoints", {"drive": "d", "lines": [{"line": 99}]}),
        (409, "e has no program", "set_breakpoints", {"drive": "e", "lines": [{"line": 1}]}),
        (409, "not halted", "step_line", {}),
        (409, "task 2 of d does not run", "step_line", {"drive": "d", "task": 2}),
        (400, "no task 4", "step_line", {"drive": "d", "task": 4}),
        (404, "no drive", "panel", {"drive": "x"}),
        (400, "choose run", "operate", {"drive": "d", "command": "fly"}),
        (400, "out of range", "operate", {"drive": "d", "command": "run", "speed_rpm": 1e9}),
        (409, "a mode with IPOS", "operate", {"drive": "d", "command": "move"}),
        (400, "1 to 64 signals", "scope", {}),
    ]:
        code, text = refusal(looping, name, **fields)
        assert (code, cause in text) == (status, True), text
    assert call(looping, "step", duration_ms=10)["elapsed_ms"] == 10


def test_variables_go_by_all_their_names(serve):
    daemon = serve(CONTROL + drive())
    text = """#include <constb.h>
#define speed H5
#define alias (speed)
#define loop loop
#define LIMIT 100
#declare third H10:2
typedef struct { long a, b; } Pair;
Pair pair;
SSPOSRAMP ramp;
main() { H7 = TargetPos; }
"""
    load(daemon, text)
    variables = call(daemon, "program_state", drive="d", variables=[900, 5000])["variables"]
    assert {it["number"]: it["name"] for it in variables if it["used"]} == {
        5: "alias, speed",
        7: "",
        12: "third",
        420: "pair.a",
        421: "pair.b",
        422: "ramp.Up",
        423: "ramp.Down",
        492: "TargetPos",
    }
    others = {it["number"]: it["name"] for it in variables if not it["used"]}
    assert (others[511], others[900], 5000 in others) == ("ActPos_Mot", "", False)


def test_checking_reads_no_file_and_loads_nothing(looping, tmp_path):
    (tmp_path / "real.h").write_text("#define A 1\n")
    files = [{"name": "q.ipc", "content": f'\n#include "{tmp_path}/real.h"\nmain() {{}}'}]
    (message,) = call(looping, "check_program", drive="d", files=files)["messages"]
    assert (message["severity"], message["file"], message["line"]) == ("error", "q.ipc", 2)
    assert call(looping, "program_source", drive="d")["files"] == [
        {"name": "p.ipc", "content": LOOP}
    ]


LINE = "rs485 = { bus = 'line', address = 1 }"


@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("movidrive-b", ""),
        ("movidrive-b", "parameters = { P100 = 'unipolar', P110 = 2 }"),
        ("movidrive-b", "parameters = { P100 = 'ipos' }"),
        ("movidrive-b", "modbus = 0\nparameters = { P100 = 'fieldbus', P101 = 'fieldbus' }"),
        ("movitrac-b", ""),
        ("movitrac-b", f"{LINE}\nparameters = {{ P100 = 'rs485', P101 = 'rs485' }}"),
        ("movimot", LINE),
    ],
)
def test_any_drive_runs_by_hand(serve, model, more):
    daemon = serve(f"{CONTROL}[[rs485]]\nname = 'line'\n{drive(model=model, more=more)}")
    for command, rpm in [("run", 600), ("run", -900), ("stop", 0)]:
        call(daemon, "operate", drive="d", command=command, speed_rpm=rpm)
        daemon.step(4000)
        assert (daemon.get("speed"), daemon.get("fault")) == (pytest.approx(rpm, abs=0.2), 0)


@pytest.mark.parametrize(
    ("module", "parameters", "target", "signal", "value"),
    [
        ("", "P700 = 'cfc-ipos', P903 = 5", -8192, "position", -8192),
        ("positioning", "H0 = 4096, H1 = 10", -20, "position", -8192),
        ("table", "H3 = 12345", 3, "position", 12345),
        # 90° are a quarter of 65536.
        ("modulo", "P961 = 10, P962 = 1", 9000, "H455", 16384),
    ],
)
def test_an_axis_is_referenced_and_moved_by_hand(serve, module, parameters, target, signal, value):
    more = f"modbus = 0\nparameters = {{ {parameters} }}\n" + (module and f"module = '{module}'")
    daemon = serve(CONTROL + drive(more=more))
    for command in ("reference", "move"):
        call(daemon, "operate", drive="d", command=command, speed_rpm=600, target=target)
        daemon.step(3000)
    assert call(daemon, "panel", drive="d")["axis"]["referenced"]
    assert daemon.get(signal) == pytest.approx(value, abs=2)

    # Stop ends a move on its way.
    call(daemon, "operate", drive="d", command="move", speed_rpm=60, target=target + 18000)
    daemon.step(50)
    call(daemon, "operate", drive="d", command="stop")
    daemon.step(1000)
    assert daemon.get("speed") == pytest.approx(0, abs=0.1)
    assert daemon.get(signal) == pytest.approx(value, abs=1000)


def test_a_follower_refuses_a_target_by_hand(serve):
    more = "parameters = { P700 = 'cfc-ipos', P916 = 'position-interpolation-12-bit' }"
    daemon = serve(CONTROL + drive(more=more))
    status, text = refusal(daemon, "operate", drive="d", command="move", target=4096)
    assert status == 409 and "takes no target" in text
    assert daemon.get("DI00") == 0


def test_the_panel_places_the_machine(serve):
    machine = "start = 5000, reference_cam = [4000, 6000], limit_cw = 9000, travel = [-100, 9900]"
    more = f"modbus = 0\nmodule = 'positioning'\nmachine = {{ {machine} }}"
    panel = call(serve(CONTROL + drive(more=more)), "panel", drive="d")
    axis = panel["axis"]
    assert (axis["place"], axis["stop_ccw"], axis["stop_cw"]) == (5000, -100, 9900)
    assert sorted(tuple(switch.values()) for switch in axis["switches"]) == [
        ("DI03", "reference-cam", 4000, 6000, True),
        ("DI04", "limit-cw", 9000, None, False),
    ]
    terminals = {it["name"]: (it["driver"], it["active_low"]) for it in panel["terminals"]}
    assert (terminals["DI01"], terminals["DI04"]) == (("", False), ("machine", True))
    assert panel["outputs"][0]["bits"][8] == "start"


@pytest.mark.parametrize("model", ["movidrive-b", "movitrac-b", "mqx", "movimot"])
def test_all_that_is_shown_is_a_signal_with_that_value(serve, model):
    daemon = serve(f"{CONTROL}[[rs485]]\nname = 'line'\n{drive(model=model, more=LINE)}")
    for terminal in call(daemon, "panel", drive="d")["terminals"]:
        assert daemon.get(terminal["name"]) == terminal["value"]
    for it in call(daemon, "parameters", drive="d")["parameters"]:
        if "read-only" not in it["notes"]:
            assert it["value"] == it["stored"]
            assert it["value"] in it["choices"] or float(it["value"]) == daemon.get(it["signal"])


def test_bus_health_follows_the_po_data(serve):
    daemon = serve(rig(parameters="P883 = 0.3"))
    bus = daemon.socketcand()

    def health_after(ms):
        daemon.step(ms)
        (only,) = call(daemon, "overview")["drives"]
        return {link["bus"]: link["health"] for link in only["links"]}

    assert health_after(10) == {"can0": "waiting", "line0": "idle", "modbus": "idle"}
    bus.sendall(b"< send 00B 2 00 06 >")
    assert [health_after(ms)["can0"] for ms in (299, 1)] == ["live", "timeout"]

    daemon.set(P883=0)
    bus.sendall(b"< send 00B 2 00 06 >")
    assert [health_after(ms)["can0"] for ms in (1000, 1)] == ["live", "silent"]


def test_the_scope_gives_every_cycle(serve):
    inputs = "inputs = { DI00 = 1, DI01 = 1, DI03 = 1, DI05 = 1 }"
    daemon = serve(CONTROL + drive(more=inputs) + drive("e"))
    signals = ["d.speed", "e.power"]
    with post(daemon, "scope", signals=signals, duration_ms=5000) as stream:
        daemon.step(6000)
        blocks = [json.loads(line) for line in stream]
    speeds = []
    for block in blocks:
        assert block["start_ms"] == len(speeds)
        assert set(block["channels"][1]["values"]) == {2}
        speeds += block["channels"][0]["values"]
    assert speeds == [min(750, 1.5 * ms) for ms in range(5001)]
    # The rig has still run in batches, which lets a large one catch up.
    assert daemon.metric("vdrive_cycle_duration_seconds_count") < 500


def test_grpc_serves_it_behind_the_token(serve):
    daemon = serve(rig(), "--token", "sesame")
    method = daemon.api.pool.FindServiceByName("vdrive.v1.Inspect").methods_by_name["Overview"]
    parse = GetMessageClass(method.output_type).FromString
    overview = daemon.api.channel.unary_unary("/vdrive.v1.Inspect/Overview", None, parse)
    assert overview(b"", metadata=[("authorization", "Bearer sesame")]).drives[0].display == "2"
    with pytest.raises(grpc.RpcError) as caught:
        overview(b"")
    assert caught.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_serve_prints_the_address_of_the_console(daemon):
    line = f"console           http://{daemon.ready['http']}/\n"
    eventually(lambda: line in daemon.log.read_text())


def test_a_ready_program_shows_all_its_words_before_any_has_come(serve):
    panel = call(serve(None, "--free-ports"), "panel", drive="axis4")
    assert (len(panel["outputs"]), len(panel["inputs"])) == (6, 6)


def test_an_mqx_is_the_master_of_its_line(serve):
    daemon = serve(None, ROOT / "examples/transfer/rig.toml", "--free-ports")
    links = call(daemon, "panel", drive="module")["drive"]["links"]
    assert [(it["address"], it["health"]) for it in links if it["bus"] != "modbus"] == [
        (None, "master")
    ]


def test_the_layout_reports_each_model_s_capabilities(serve):
    models = ["movidrive-b", "movitrac-b", "movimot", "mqx"]
    daemon = serve(CONTROL + "".join(drive(f"d{n}", model) for n, model in enumerate(models)))
    keys = ["has_motor", "has_encoder_inputs", "runs_programs", "word_layout"]
    assert {it["model"]: [it[key] for key in keys] for it in call(daemon, "layout")["drives"]} == {
        "movidrive-b": [True, True, True, "movilink"],
        "movitrac-b": [True, False, True, "movilink"],
        "movimot": [True, False, False, "movimot"],
        "mqx": [False, False, True, "pass-through"],
    }
