"""`vdrive compare` on what tshark, candump and a serial log have captured of a daemon."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from captured_machine import GOOD_SKEW_MS
from harness import BINARY, ROOT, eventually, vdrive

pytestmark = pytest.mark.timeout(900)

IN_NAMESPACE = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
WITH_VCAN = [ROOT / "tests/with-vcan"]
# The run of captured_machine.py that makes each capture, where it runs, and the timeout's fault
# with the parameter of its response.
CAPTURES = {
    "modbus.pcapng": ("modbus", IN_NAMESPACE, "F28", "P831"),
    "sbus.pcapng": ("sbus", WITH_VCAN, "F47", "P836"),
    "sbus.log": ("sbus", WITH_VCAN, "F47", "P836"),
    "rs485.log": ("rs485", [], "F43", "P833"),
}
EQUAL = "the capture and the rig are equal within"


@dataclass
class Capture:
    path: Path
    rig: str
    options: list
    folder: Path

    def compare(self, *arguments, rig=None, path=None, **options):
        (self.folder / "rig.toml").write_text(rig or self.rig)
        arguments = [path or self.path, "--rig", "rig.toml", *self.options, *arguments]
        return vdrive("compare", *arguments, cwd=self.folder, **options)

    def assert_equal(self, *arguments, **options):
        result = self.compare(*arguments, **options)
        assert result.returncode == 0 and EQUAL in result.stdout, result.stdout + result.stderr
        return result.stdout

    def differences(self, *arguments, **options):
        result = self.compare(*arguments, **options)
        assert result.returncode == 1, result.stdout + result.stderr
        assert "the capture and the rig differ at d" in result.stderr, result.stderr
        return result.stdout

    def with_setting(self, line):
        name = line.split()[0]
        return re.sub(f"^{name} = .*\n", "", self.rig, flags=re.MULTILINE) + line

    def edited(self, keep):
        """A log with only some lines. `keep` is given a line, and its time since the start."""
        lines = self.path.read_text().splitlines(keepends=True)
        times = [float(line.split()[0].strip("()")) for line in lines]
        is_start = re.compile(r"00B#0006|TX 02 01 05 00 06").search
        start = next(time for time, line in zip(times, lines, strict=True) if is_start(line))
        kept = [line for time, line in zip(times, lines, strict=True) if keep(line, time - start)]
        (self.folder / "edited.log").write_text("".join(kept))
        return "edited.log"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Makes each run once, and gives its folder."""
    folders = {}

    def run(name, prefix):
        if name not in folders:
            folder = tmp_path_factory.mktemp(name)
            variables = {"VDRIVE": BINARY, "PYTHONPATH": str(ROOT / "examples")}
            result = subprocess.run(
                [*prefix, sys.executable, ROOT / "tests/captured_machine.py", name],
                cwd=folder,
                env={**os.environ, **variables, "WITH_VCAN_ENV": " ".join(variables)},
                capture_output=True,
                text=True,
            )
            assert result.returncode == 0, result.stdout + result.stderr
            folders[name] = folder
        return folders[name]

    return run


def capture_in(folder, name, tmp_path):
    # The default tolerance holds unless the computer has stalled in every run.
    skew_ms = int((folder / "skew.txt").read_text())
    options = [] if skew_ms <= GOOD_SKEW_MS else ["--time-tolerance", f"{skew_ms + 20}ms"]
    return Capture(folder / name, (folder / "rig.toml").read_text(), options, tmp_path)


@pytest.fixture
def capture(request, runs, tmp_path):
    name = getattr(request, "param", "rs485.log")
    return capture_in(runs(*CAPTURES[name][:2]), name, tmp_path)


each_capture = pytest.mark.parametrize("capture", CAPTURES, indirect=True)
each_log = pytest.mark.parametrize("capture", ["sbus.log", "rs485.log"], indirect=True)


@each_capture
def test_a_daemon_is_equal_to_its_rig(capture):
    report = capture.assert_equal()
    samples, answers = re.search(r"d: (\d+) samples and (\d+) parameter answers", report).groups()
    assert int(samples) > 10 and int(answers) == 3
    assert "only the real unit can know it: P014" in report


def test_so_is_one_on_the_realtime_clock(runs, tmp_path):
    capture_in(runs("realtime", []), "rs485.log", tmp_path).assert_equal()


@each_capture
def test_a_planted_ramp_is_named(capture):
    report = capture.differences(rig=capture.with_setting("P130 = 8"))
    captured, own = map(float, re.findall(r"on a ramp of ([\d.]+) rpm/s", report)[:2])
    assert captured == pytest.approx(1500, rel=0.3) and own == pytest.approx(375, rel=0.05)
    assert "the rig follows P130 (Ramp t11 up CW, set 1) = 8 s; the captured slope" in report
    assert "docs/fidelity.md#setpoints-and-motion" in report


@each_capture
def test_a_planted_status_bit_is_named(capture):
    rig = capture.rig.replace("DI00 = 1", "DI00 = 1, DI02 = 1")
    report = capture.differences(rig=rig)
    assert re.findall("  (.*) differs at", report) == ["status bit `ramp set 2`"]
    assert "capture  bit 3 (ramp set 2) is 0\n    rig      bit 3 (ramp set 2) is 1" in report
    capture.assert_equal("--ignore", "d.ramp-set-2", rig=rig)


@each_capture
def test_a_planted_response_to_a_fault_is_named(capture):
    fault, setting = CAPTURES[capture.path.name][2:]
    report = capture.differences(rig=capture.with_setting(f"{setting} = 'immediate-warning'"))
    assert re.search(
        "fault response differs at .*\n"
        rf" +capture +{fault} \(.* timeout\), not ready, output stage on.*\n"
        rf" +rig +{fault} \(.* timeout\), ready, output stage off.*\n"
        f" +cause +the rig's response to {fault}: {setting} is immediate-warning",
        report,
    ), report


@each_log
def test_a_log_that_starts_in_mid_run(capture):
    path = capture.edited(lambda _, seconds: seconds > 1.4)
    assert "the capture starts in mid-run, so the rig ran in" in capture.assert_equal(path=path)
    assert "P131" in capture.differences(path=path, rig=capture.with_setting("P131 = 20"))


@each_log
def test_a_log_that_lacks_more_than_the_timeout(capture):
    path = capture.edited(lambda _, seconds: not 0.3 < seconds < 1.6)
    assert "a gap after which the drive shows no timeout" in capture.assert_equal(path=path)


@each_log
def test_a_log_that_lacks_the_requests_of_the_start(capture):
    is_request = re.compile("00B#|TX").search
    path = capture.edited(lambda line, seconds: not (is_request(line) and -0.1 < seconds < 0.7))
    assert "PI data without their request" in capture.assert_equal(path=path)


@pytest.mark.parametrize("capture", ["modbus.pcapng"], indirect=True)
def test_a_pcap_that_starts_late_and_lacks_packets(capture):
    def tshark(*arguments):
        command = ["tshark", "-r", capture.path, "-d", "tcp.port==5020,mbtcp", *arguments]
        return subprocess.check_output(command, cwd=capture.folder, text=True)

    start = float(tshark("-Y", "mbtcp", "-T", "fields", "-e", "frame.time_relative").split()[0])
    first, gap, end = (f"frame.time_relative > {start + seconds:.3f}" for seconds in (0.8, 1, 2.2))
    tshark("-Y", f"{first} && (!({gap}) || {end})", "-w", "cut.pcapng")
    report = capture.assert_equal(path="cut.pcapng")
    assert "starts in mid-run" in report and "shows no timeout" in report


@pytest.mark.parametrize("capture", ["sbus.log", "sbus.pcapng"], indirect=True)
def test_foreign_traffic_is_told(capture):
    assert "passed over: identifier 0x7E1 on can0" in capture.assert_equal()


@each_capture
def test_the_recording_replays_the_fault(capture):
    capture.assert_equal("--record", "run.recording")
    recording = capture.folder / "run.recording"
    assert "replays as recorded" in vdrive("replay", recording).stdout
    fault = int(CAPTURES[capture.path.name][2][1:])
    moment = re.search(rf'\[(\d+),.*"d","fault",{fault}\]', recording.read_text())[1]
    command = [BINARY, "serve", "--replay", recording, "--to", f"{moment}ms", "--free-ports"]
    ready = capture.folder / "ready.json"
    with subprocess.Popen([*command, "--ready-file", ready]) as daemon:
        try:
            eventually(ready.exists)
            answer = vdrive("get", "d.fault", "--server", json.loads(ready.read_text())["grpc"])
        finally:
            daemon.terminate()
    assert answer.stdout == f"d.fault = {fault}\n"


def test_the_page_has_both_curves_and_needs_nothing_else(capture):
    hostile = capture.folder / "<img src=x>.log"
    shutil.copy(capture.path, hostile)
    rig = capture.with_setting("P130 = 8")
    # The second run replaces the first one's page.
    for _ in range(2):
        capture.differences("--page", "page.html", path=hostile.name, rig=rig)
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "this test needs Chromium: apt-get install chromium"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((capture.folder / "page.html").as_uri())
        assert len(requests) == 1
        assert page.inner_text("h1") == "<img src=x>.log against rig.toml"
        assert "P130" in page.locator("section", has_text="speed differs").inner_text()
        speed = page.locator("body > svg[aria-label='speed, rpm']")
        for part in ["polyline.captured", "polyline.simulated", "rect.mark", "path.first"]:
            assert speed.locator(part).count() >= 1, part
        assert (
            "F43" in page.locator("body > svg[aria-label='states and bits']").first.text_content()
        )
        papers = set()
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            papers.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert len(papers) == 2


def test_standard_input(capture):
    with capture.path.open() as log:
        assert "standard input against rig.toml" in capture.assert_equal(path="-", stdin=log)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--page", "rig.toml"], "rig.toml exists and is no page of a comparison"),
        (["--record", "rig.toml"], "rig.toml exists and is no recording"),
        (["--page", "a", "--record", "a"], "named for two outputs"),
        (["--speed-tolerance", "20"], "write it with its unit, like 10rpm"),
        (["--position-tolerance=-1inc"], "is no amount of inc"),
        (["--map", "line0"], "write it like can1=can0"),
        (["--map", "unnamed=can0"], "cannot be can0, which is of another kind"),
        (["--map", "unnamed=-"], "nothing could be compared"),
    ],
)
def test_refusals(capture, arguments, words):
    result = capture.compare(*arguments)
    assert result.returncode != 0 and words in result.stderr, result.stderr
    assert (capture.folder / "rig.toml").read_text() == capture.rig


def test_a_damaged_capture_is_refused_with_its_place_and_leaves_the_last_recording(capture):
    log = capture.folder / "damaged.log"
    log.write_text("(1.000000) can0 00B#0006\n(1.000100) can0 00C#0206\n(1.01) can0 00B#00G6\n" * 2)
    capture.assert_equal("--record", "run.recording")
    before = (capture.folder / "run.recording").read_text()
    result = capture.compare("--record", "run.recording", path=log.name)
    assert result.returncode == 1 and re.search("damaged.log.*line 3", result.stderr), result.stderr
    assert (capture.folder / "run.recording").read_text() == before
