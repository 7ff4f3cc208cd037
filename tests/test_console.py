"""The console, used in headless Chromium as a person would."""

import csv
import re
import shutil
import tomllib
import urllib.request

import pytest
from playwright.sync_api import expect, sync_playwright

from harness import CONTROL, PATIENCE, ROOT, eventually, rig

FAN = f"{CONTROL}[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\n"
AXIS = f"""{FAN}
inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}
parameters = {{ P700 = 'cfc-ipos', P911 = 0.5, P912 = 0.5, P913 = 600, P914 = 600 }}
"""
COUNTER = """#include <constb.h>
#define rounds H10
long doubled;

main()
{
    while (1)
    {
        rounds++;
        doubled = 2 * rounds;
        _Wait(100);
    }
}
"""
MARKUP = "<img src=x onerror=alert(1)><b id=forged>"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "these tests need Chromium: apt-get install chromium"
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, serve):
    """Opens a page of a daemon. No page may fail, break its policy or ask anybody else."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    complaints = []

    def open_page(daemon, path=""):
        page, home = context.new_page(), f"http://{daemon.ready['http']}/"
        page.on("pageerror", complaints.append)
        page.on(
            "console", lambda it: re.search("Policy|Trusted", it.text) and complaints.append(it)
        )
        page.on("request", lambda it: it.url.startswith(home) or complaints.append(it.url))
        page.goto(f"{home}#/{path}")
        return page

    yield open_page
    context.close()
    assert not complaints


def named(page, role, name):
    return page.get_by_role(role, name=name, exact=True)


def press(page, name):
    named(page, "button", name).click()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def step(page, length, to):
    page.get_by_label("Length of a step").select_option(label=length)
    named(named(page, "group", "Clock"), "button", "Step").click()
    expect(page.get_by_role("timer")).to_have_text(to)


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    with open(download.value.path(), newline="") as file:
        return list(csv.reader(file))


def with_program(tmp_path, text=COUNTER):
    (tmp_path / "count.ipc").write_text(text)
    return f"{FAN}program = 'count.ipc'\n"


def test_switches_enable_a_drive_and_it_reaches_its_speed(serve, visit):
    page = visit(serve(FAN))
    named(page, "link", "d").click()
    why = named(page, "region", "Why")
    expect(why).to_contain_text("DI00 is low")
    expect(named(page, "img", "Display 1")).to_be_visible()

    # DI05 is the fixed setpoint n12, 750 rpm.
    for terminal in ("DI00", "DI01", "DI03", "DI05"):
        named(page, "switch", terminal).click()
    expect(why).to_have_text("Nothing holds it back")
    # The ramp takes 2 s for 3000 rpm.
    step(page, "100 ms", to="0.100 s")
    expect(named(page, "group", "Speed")).to_contain_text("150.0 rpm")
    press(page, "Run")
    expect(named(page, "group", "Speed")).to_contain_text("750.0 rpm")
    for lamp in ("Display 4", "DB00 is 1", "PI1 bit 0 output stage on is 1"):
        expect(named(page, "img", lamp)).to_be_visible()

    named(page, "link", "Overview").click()
    expect(page.get_by_role("row", name="Display 4")).to_contain_text("750.0")


def test_a_fault_is_injected_remembered_and_reset(serve, visit):
    daemon = serve(rig())
    page = visit(daemon, "drive/d")
    press(page, "Run CW")
    expect(named(page, "button", "PO1 bit 1 enable")).to_have_attribute("aria-pressed", "true")
    step(page, "1 s", to="1.000 s")

    named(page, "combobox", "Fault").select_option(label="F01 overcurrent")
    press(page, "Raise")
    expect(named(page, "img", "Display F01")).to_be_visible()
    expect(named(page, "region", "Why")).to_contain_text("overcurrent")
    expect(named(page, "region", "Fault memory")).to_contain_text(re.compile("F01.*speed750 rpm"))
    press(page, "Reset fault")
    expect(named(page, "button", "Reset fault")).to_be_disabled()
    assert daemon.get("fault") == 0

    press(page, "Jam")
    expect(named(page, "region", "Why")).to_contain_text("d jam is injected")
    assert daemon.get("jam") == 1
    press(page, "Undo d jam")
    eventually(lambda: daemon.get("jam") == 0)

    named(page, "button", "PO1 bit 0 inhibit").click()
    expect(named(page, "textbox", "PO1")).to_have_value("0x0007")


@pytest.mark.parametrize(
    ("model", "offered"),
    [("movidrive-b", ["Jam", "Encoder failure"]), ("movitrac-b", ["Jam"]), ("mqx", [])],
)
def test_the_injections_on_offer_follow_the_model_s_capabilities(serve, visit, model, offered):
    page = visit(serve(FAN.replace("movidrive-b", model)), "drive/d")
    expect(named(page, "button", "Power loss")).to_be_visible()
    assert [it for it in ("Jam", "Encoder failure") if named(page, "button", it).count()] == offered


def test_no_script_names_a_model():
    scripts = list((ROOT / "server/src/console").rglob("*.js"))
    models = re.compile("movidrive|movitrac|movimot|mqx", re.IGNORECASE)
    assert scripts
    assert [script.name for script in scripts if models.search(script.read_text())] == []


def test_an_mqx_is_shown_without_a_motor(serve, visit):
    page = visit(serve(FAN.replace("movidrive-b", "mqx")), "drive/D")
    expect(named(page, "button", "Power loss")).to_be_visible()
    parts = [("region", "Axis"), ("group", "Speed"), ("button", "Jam"), ("switch", "safe_stop")]
    for role, name in parts:
        expect(named(page, role, name)).to_have_count(0)


def test_parameters_are_found_edited_and_marked(serve, visit):
    daemon = serve(FAN)
    page = visit(daemon, "drive/d/parameters")
    page.get_by_role("searchbox").fill("8470")
    row = page.locator("tbody tr:visible")
    expect(row).to_contain_text("Ramp t11 up CW, set 1")
    enter(row.get_by_role("textbox"), "0.25")
    expect(row.get_by_text("changed")).to_be_visible()
    expect(row.get_by_text("in RAM only")).to_be_visible()
    assert daemon.get("8470") == 250

    enter(row.get_by_role("textbox"), "2001")
    expect(row.get_by_role("alert")).to_contain_text("it takes 0 to 2000 s")
    expect(row.get_by_role("textbox")).to_have_value("0.25")
    page.get_by_role("searchbox").fill("")
    page.get_by_label("Only changed").check()
    expect(row).to_have_count(1)
    with page.expect_download() as download:
        press(page, "Save to file")
    saved = tomllib.loads(download.value.path().read_text())["parameters"]
    assert (download.value.suggested_filename, saved["P130"]["value"]) == ("d.params", "0.25 s")
    press(page, "Set P130 to its default")
    expect(row).to_have_count(0)
    assert daemon.get("P130") == 2


def test_the_scope_takes_names_and_expressions(serve, visit, tmp_path):
    (tmp_path / "counter.ipc").write_text(COUNTER)
    daemon = serve(f"{FAN}program = 'counter.ipc'\n")
    page = visit(daemon, "scope")
    field = named(page, "combobox", "Signal")
    field.fill("d.speed - d.")
    for name in ["doubled", "ActPos_Mot", "PO.control", "PI.speed"]:
        expect(page.locator("#signals option", has_text=f"d.speed - d.{name}")).to_have_count(1)
    for typed in ["rounds", "PI.status.1", "d.doubled * 1.5 - d.rounds"]:
        enter(field, typed)
        expect(field).to_have_value("")
    enter(field, "PI.position")
    expect(page.get_by_text("no PI word means position")).to_be_visible()

    page.reload()
    expect(named(page, "button", "Remove d.PI.status.1")).to_be_visible()
    press(page, "Record")
    expect(page.get_by_text("Recording; the clock is paused")).to_be_visible()
    # The fifth round begins after four waits of 100 ms.
    daemon.step(450)
    expect(named(page, "listitem", "d.rounds").locator(".num")).to_have_text("5")
    expect(named(page, "listitem", "d.doubled * 1.5 - d.rounds").locator(".num")).to_have_text("10")


def test_the_scope_captures_a_move(serve, visit):
    daemon = serve(AXIS)
    page = visit(daemon, "scope")
    press(page, "Remove d.current")
    enter(named(page, "combobox", "Signal"), "d.nothing")
    expect(page.get_by_text("there is no such signal")).to_be_visible()
    enter(named(page, "combobox", "Signal"), "H473.19")
    expect(named(page, "button", "Remove d.H473.19")).to_be_visible()
    page.get_by_label("Length of the recording").select_option(label="2 s")
    named(page, "combobox", "Trigger").select_option("single")
    page.get_by_label("Trigger level").fill("297")
    press(page, "Record")
    expect(page.get_by_text("Waiting for the trigger")).to_be_visible()

    # It records on while another view is shown. Ten turns at 600 rpm, with ramps of 6 rpm a cycle.
    daemon.step(500)
    named(page, "link", "Drive").click()
    enter(named(page, "spinbutton", "Target"), "40960")
    expect(page.get_by_text("H492=40960")).to_be_visible()
    daemon.step(3000)
    named(page, "link", "Scope").click()
    expect(page.get_by_text("Captured")).to_be_visible()

    heading, *rows = downloaded(page, "Export CSV")
    assert heading == ["time_ms", "d.speed", "d.position", "d.H473.19"]
    time, speed, position, in_position = zip(*[map(float, row) for row in rows], strict=True)
    assert time == tuple(time[0] + n for n in range(2001))
    assert speed[199] < 297 <= speed[200]
    assert time[200] == pytest.approx(550, abs=2)
    assert max(speed) == pytest.approx(600, abs=1)
    assert sum(rpm > 1 for rpm in speed) == pytest.approx(1100, abs=3)
    assert (position[0], position[-1], in_position[700], in_position[-1]) == (0, 40960, 0, 1)

    # The cursor starts at the trigger.
    page.locator("canvas").focus()
    for key in ["ArrowRight", "b", *10 * ["ArrowRight"], "+", "+"]:
        page.keyboard.press(key)
    expect(named(page, "listitem", "d.speed")).to_contain_text(re.compile(r"B . A.60$"))
    expect(named(page, "group", "Times")).to_contain_text("Shown500 ms")
    press(page, "Fit")
    expect(named(page, "group", "Times")).to_contain_text("Shown2000 ms")


def test_the_bus_monitor_decodes_filters_pauses_and_downloads(serve, visit):
    daemon = serve(rig())
    page, bus = visit(daemon, "bus"), daemon.socketcand()
    expect(page.get_by_text("Listening")).to_be_visible()
    bus.sendall(3 * b"< send 00B 4 00 06 13 88 >" + b"< send 20B 8 31 00 21 16 00 00 00 00 >")
    expect(page.get_by_text("8 telegrams")).to_be_visible()
    expect(page.get_by_text("PO 0x0006 [enable, run], speed 1000 rpm")).to_have_count(3)
    expect(named(page, "group", "Load of can0")).to_contain_text("8/s")
    page.get_by_label("Only changes").check()
    expect(page.get_by_text("4 telegrams")).to_be_visible()

    page.get_by_role("searchbox").fill("p130 -client")
    expect(page.get_by_text("1 telegram", exact=True)).to_be_visible()
    assert downloaded(page, "Download CSV") == [
        ["time_us", "bus", "from", "to", "meaning", "raw"],
        ["0", "can0", "d", "", "read P130 (Ramp t11 up CW, set 1) = 2 s", "20C#31002116000007D0"],
    ]

    page.get_by_role("searchbox").fill("client")
    press(page, "Pause the monitor")
    expect(page.get_by_text("did not listen")).to_be_visible()
    bus.sendall(b"< send 00B 4 00 06 00 05 >")
    assert daemon.get("PO2") == 5
    press(page, "Resume the monitor")
    expect(page.get_by_text("Listening")).to_be_visible()
    bus.sendall(b"< send 00B 4 00 06 00 0A >")
    expect(page.get_by_text("speed 2 rpm")).to_be_visible()
    expect(page.get_by_text("speed 1 rpm")).to_have_count(0)


def test_a_breakpoint_halts_the_running_clock(serve, visit, tmp_path):
    daemon = serve(with_program(tmp_path))
    page = visit(daemon, "program/d")
    rounds, doubled = (named(page, "textbox", name) for name in ("rounds", "doubled"))
    press(page, "Breakpoint at line 10")
    expect(page.get_by_text("1 breakpoint")).to_be_visible()
    press(page, "Run")
    expect(page.get_by_text("d at count.ipc:10")).to_be_visible()
    expect(page.locator("[data-halt]")).to_contain_text("doubled = 2 * rounds;")
    expect(rounds).to_have_value("1")
    expect(doubled).to_have_value("0")
    assert daemon.api.call("Clock").clock == "manual"

    page.keyboard.press("F10")
    expect(named(page, "listitem", "Task 1")).to_contain_text("haltedcount.ipc:11")
    expect(doubled).to_have_value("2")
    enter(rounds, "20")
    eventually(lambda: daemon.get("H10") == 20)
    press(page, "Continue")
    expect(rounds).to_have_value("21")
    expect(page.get_by_text("d at count.ipc:10")).to_be_visible()

    press(page, "Remove the breakpoint at line 10")
    press(page, "Continue")
    expect(named(page, "group", "Clock")).to_contain_text("running")
    eventually(lambda: daemon.get("H10") > 22)


def test_a_program_is_edited_with_its_errors_in_place(serve, visit, tmp_path):
    daemon = serve(with_program(tmp_path))
    page = visit(daemon, "program/d")
    press(page, "Edit")
    text = named(page, "textbox", "Source text")
    text.fill(COUNTER.replace("rounds++", "ronds++"))
    expect(page.locator(".line[data-severity]")).to_contain_text(
        re.compile("^9 +ronds.*unknown identifier")
    )
    press(page, "Load")
    expect(page.get_by_text("the drive keeps the one it had")).to_be_visible()

    text.fill(COUNTER.replace("rounds++", "rounds = 77"))
    text.press("Control+Enter")
    expect(text).to_be_hidden()
    step(page, "10 ms", to="0.010 s")
    expect(named(page, "textbox", "doubled")).to_have_value("154")
    assert (tmp_path / "count.ipc").read_text() == COUNTER

    (tmp_path / "other.ipc").write_bytes(b"// gr\xf6\xdfer\r\nmain() { H10 = 5; }\r\n")
    page.locator("[type=file]").set_input_files(tmp_path / "other.ipc")
    press(page, "Load")
    expect(text).to_be_hidden()
    expect(page.get_by_text("// größer")).to_be_visible()
    daemon.step(5)
    assert daemon.get("H10") == 5


def test_users_text_stays_text(serve, visit, tmp_path):
    text = with_program(tmp_path, f"// {MARKUP}\nmain() {{ H1 = 1; }}")
    daemon = serve(text)
    page = visit(daemon, "program")
    expect(page.get_by_text(MARKUP)).to_be_visible()
    files = [{"name": f"{MARKUP}.ipc", "content": b"main() { H1 = 2; }"}]
    daemon.api.call("LoadProgram", drive="d", files=files)
    expect(named(page, "button", f"{MARKUP}.ipc")).to_be_visible()
    named(page, "link", "Drive").click()
    enter(named(page, "textbox", "Injection"), f"{MARKUP.replace(' ', '/')} jam")
    expect(page.locator("#notices")).to_contain_text("<b/id=forged>")
    expect(page.locator("#forged, main img")).to_have_count(0)

    # No name may start like a formula, so the writer of both CSV files is given some directly.
    cells = ["=1+1", " @x", "+1", "\tx", 'a "b", c', -5]
    script = "async (row) => (await import('./console/common/format.js')).csv([row])"
    assert page.evaluate(script, cells) == """"'=1+1","' @x","'+1","'\tx","a ""b"", c",-5\r\n"""


def test_the_page_asks_for_the_token_and_tells_of_a_lost_connection(serve, visit):
    daemon = serve(FAN, "--token", "sesame")
    with urllib.request.urlopen(f"http://{daemon.ready['http']}/") as answer:
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    page = visit(daemon)
    enter(named(page, "textbox", "Token"), "wrong")
    expect(page.get_by_text("That token is wrong.")).to_be_visible()
    enter(named(page, "textbox", "Token"), "sesame")
    expect(named(page, "link", "d")).to_be_visible()

    daemon.stop()
    expect(page.get_by_text("No connection to vdrive")).to_be_visible()
    other = FAN.replace("http = '127.0.0.1:0'", f"http = '{daemon.ready['http']}'")
    serve(other.replace("'d'", "'other'"), "--token", "sesame")
    expect(named(page, "link", "other")).to_be_visible()
    expect(page.get_by_text("No connection to vdrive")).to_be_hidden()


def test_a_thousand_drives_by_keyboard(serve, visit):
    daemon = serve(FAN.replace("name = 'd'", "count = 1000\nname = 'd{n}'"))
    daemon.api.set({"d777.fault": 7})
    page = visit(daemon)
    expect(page.get_by_text("1 faulted")).to_be_visible()
    assert page.get_by_role("row").count() < 60
    named(page, "region", "Table of drives").press("End")
    expect(named(page, "link", "d1000")).to_be_in_viewport()

    page.keyboard.press("/")
    page.keyboard.type("d77")
    expect(page.get_by_text("11 of 1000 drives")).to_be_visible()
    for key in ("Shift+Tab", "Space"):
        page.keyboard.press(key)
    expect(page.get_by_text("1 of 1000 drives", exact=True)).to_be_visible()
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(named(page, "region", "Why")).to_contain_text("F07")
    page.keyboard.press("]")
    expect(page).to_have_title(re.compile("^d778"))
    page.keyboard.press(".")
    expect(page.get_by_role("timer")).to_have_text("0.100 s")
