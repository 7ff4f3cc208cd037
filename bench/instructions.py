"""Counts the instructions of a drive-cycle with callgrind, and compares them with stored counts.

It needs only valgrind and a release build: target/release/vdrive, or the one that VDRIVE names.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from load import HERE
from scenarios import SCENARIOS

STORED = HERE / "instructions.txt"
TOLERANCE = 0.05
# Start-up differs a little from run to run, which shows in a count near 0.
SLACK_INSTRUCTIONS = 3
UPDATE = "python3 bench/instructions.py --update"


def total(name: str, is_longer: bool, profiles: Path | None) -> int:
    """The instructions of one whole run."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        profile = folder / "callgrind.out"
        valgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={profile}"]
        run = subprocess.run(
            [*valgrind, *SCENARIOS[name].command(folder, is_longer=is_longer)],
            env=os.environ | {"RAYON_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if run.returncode:
            raise SystemExit(f"the load {name} is wrong:\n{run.stdout}{run.stderr}")
        if profiles and is_longer:
            shutil.copy(profile, profiles / f"callgrind.out.{name}")
        return int(profile.read_bytes().rpartition(b"\ntotals:")[2])


def measure(names: list[str], profiles: Path | None = None) -> Iterator[tuple[str, float]]:
    """Instructions a drive-cycle of each load: the longer run less the shorter."""
    pool = ThreadPoolExecutor(len(os.sched_getaffinity(0)))
    try:
        runs = {
            name: [pool.submit(total, name, is_longer, profiles) for is_longer in (True, False)]
            for name in names
        }
        for name, (longer, shorter) in runs.items():
            drive_cycles = SCENARIOS[name].drives * SCENARIOS[name].measured_ms
            yield name, (longer.result() - shorter.result()) / drive_cycles
    finally:
        pool.shutdown(cancel_futures=True)


def read_stored() -> tuple[str, dict[str, int]]:
    """The architecture, and the count of each load on it."""
    lines = STORED.read_text().splitlines() if STORED.exists() else []
    fields = dict(line.split() for line in lines if line and not line.startswith("#"))
    architecture = fields.pop("architecture", "no architecture")
    return architecture, {name: int(count) for name, count in fields.items()}


def store(counts: dict[str, int]) -> None:
    """Loads that were not measured keep their counts, if these are of this architecture."""
    architecture, stored = read_stored()
    if architecture == platform.machine():
        counts = stored | counts
    lines = [
        f"# Instructions a drive-cycle of the release build. Written by `{UPDATE}`.",
        f"architecture {platform.machine()}",
        *(f"{name} {counts[name]}" for name in SCENARIOS if name in counts),
    ]
    STORED.write_text("\n".join(lines) + "\n")


def differences(counts: dict[str, int], stored: dict[str, int]) -> Iterator[str]:
    for name, count in counts.items():
        if name not in stored:
            yield f"{name} has no stored count: measured {count}"
        elif abs(count - stored[name]) > max(TOLERANCE * stored[name], SLACK_INSTRUCTIONS):
            verb = "risen" if count > stored[name] else "fallen"
            yield (
                f"{name} has {verb} by more than {TOLERANCE:.0%}: "
                f"stored {stored[name]}, measured {count}"
            )


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/instructions.py", description=__doc__)
    parser.add_argument(
        "loads", nargs="*", metavar="LOAD", help=f"{', '.join(SCENARIOS)} [default: all]"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the longer run as DIR/callgrind.out.LOAD"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--check", action="store_true", help=f"fail unless the counts are near {STORED.name}"
    )
    action.add_argument("--update", action="store_true", help=f"write them to {STORED.name}")
    options = parser.parse_args()
    for name in set(options.loads) - set(SCENARIOS):
        parser.error(f"there is no load {name}; choose from {', '.join(SCENARIOS)}")
    return options


def main() -> None:
    options = arguments()
    architecture, stored = read_stored()
    if architecture != platform.machine():
        if options.check and stored:
            print(
                f"Cannot compare, so nothing was checked: the stored counts are for "
                f"{architecture}, and this machine is {platform.machine()}.",
                file=sys.stderr,
            )
            return
        stored = {}
    target = os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target")
    binary = os.environ.setdefault("VDRIVE", f"{target}/release/vdrive")
    if not shutil.which(binary):
        raise SystemExit(f"there is no {binary}: run `cargo build --release`, or set VDRIVE")
    if not shutil.which("valgrind"):
        raise SystemExit("valgrind is not installed")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)

    counts = {}
    print(f"{'load':<16}{'measured':>9}{'stored':>9}")
    for name, count in measure(options.loads or list(SCENARIOS), options.keep):
        print(f"{name:<16}{count:>9.1f}{stored.get(name, '-'):>9}", flush=True)
        counts[name] = round(count)
    if options.update:
        store(counts)
    if options.check and (found := list(differences(counts, stored))):
        advice = f"Store a gain, or a rise that is meant or due to a new compiler, with `{UPDATE}`."
        raise SystemExit("\n".join([*found, advice]))


if __name__ == "__main__":
    main()
