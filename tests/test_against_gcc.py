"""The Compiler against an independent one. VDRIVE_PROGRAMS sets how many programs are tried."""

import json
import os
import re
import subprocess

import pytest

from harness import vdrive
from random_program import RESULTS, generate

BATCH = 50
# The listings of so many are run too, which costs twice as much again.
LISTED = 200
PROGRAMS = int(os.environ.get("VDRIVE_PROGRAMS", "200"))
OUTPUTS = [f"H{200 + n}" for n in range(len(RESULTS))]


def as_ipos(declarations, functions):
    bodies = "".join(f"{name}()\n{body}\n" for name, body in functions.items())
    copies = "".join(f"{output} = {name};\n" for output, name in zip(OUTPUTS, RESULTS, strict=True))
    # Task 3 is the fastest.
    main = "main() { _SetTask(ST3_START, run); while (1); }\n"
    run = f"run() {{\nstart();\n{copies}H199 = 1;\nwhile (1) _Wait(30000);\n}}\n"
    head = "#include <constb.h>\n#pragma initials 100 127\n"
    return head + declarations + main + run + bodies.replace("@", "*")


def as_c(seed, declarations, functions):
    """One function with nested ones, so that many programs fit into a file."""
    prototypes = "".join(f"auto void {name}(void);\n" for name in functions)
    bodies = "".join(f"void {name}(void)\n{body}\n" for name, body in functions.items())
    prints = f'printf("{"%d " * len(RESULTS)}\\n", {", ".join(RESULTS)});\n'
    text = f"int H[12];\n{declarations}{prototypes}{bodies}start();\n{prints}"
    text = re.sub(r"@(p\d)", r"H[\1]", re.sub(r"\bH(\d+)", r"H[\1]", text))
    text = text.replace("initial ", "").replace("long ", "int ")
    return f"void program{seed}(void) {{\n{text}}}\n"


def by_gcc(folder, programs):
    functions = "".join(as_c(seed, *program) for seed, program in programs.items())
    calls = "".join(f"program{seed}();" for seed in programs)
    (folder / "all.c").write_text(f"#include <stdio.h>\n{functions}int main(void) {{ {calls} }}\n")
    subprocess.run(["gcc", "-O0", "-fwrapv", "-w", "-o", "all", "all.c"], cwd=folder, check=True)
    printed = subprocess.run([folder / "all"], capture_output=True, text=True, check=True).stdout
    return [[int(word) for word in line.split()] for line in printed.splitlines()]


def by_vdrive(path):
    for time in ("200ms", "2s", "200s"):
        names = ",".join(["H199", "fault", *OUTPUTS])
        result = vdrive("ipos", "run", path, "--for", time, "--get", names, "--json")
        assert result.returncode == 0, result.stderr
        done, fault, *values = json.loads(result.stdout).values()
        assert fault == 0, result.stderr
        if done:
            return values
    raise AssertionError(f"{path} did not end")


@pytest.mark.parametrize("first", range(0, PROGRAMS, BATCH))
def test_random_programs_and_their_listings_give_the_variables_that_gcc_gives(tmp_path, first):
    programs = {seed: generate(seed) for seed in range(first, first + BATCH)}
    for (seed, program), expected in zip(programs.items(), by_gcc(tmp_path, programs), strict=True):
        source, listing = tmp_path / f"{seed}.ipc", tmp_path / f"{seed}.asm"
        source.write_text(as_ipos(*program))
        assert by_vdrive(source) == expected, source
        if seed < LISTED:
            listing.write_text(vdrive("ipos", "build", source).stdout)
            assert by_vdrive(listing) == expected, listing
