#!/usr/bin/env python3
"""Makes two base images from the files of this Debian machine, for where no registry is reachable.

vdrive-stand-in-builder has the Rust toolchain, a linker, the fetched crates and their compiled form
for the profile `dev`. vdrive-stand-in-runtime has busybox-static, and no C library.
"""

import json
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ["sh", "cc", "dirname", "install", "mkdir", "realpath"]


def output(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def with_links(path: Path) -> Iterator[Path]:
    """A path, and every link on the way to its file."""
    path = path.parent.resolve() / path.name
    yield path
    if path.is_symlink():
        yield from with_links(path.parent / path.readlink())


def libraries(program: Path) -> list[Path]:
    listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
    return [Path(name) for name in re.findall(r"(/\S+) \(0x", listing)]


def crates() -> tuple[list[Path], list[Path]]:
    """The sources of other people's crates, and what they compile to. vdrive's own are left out."""
    sources, compiled = [], []
    messages = output("cargo", "build", "--locked", "-p", "vdrive", "--message-format=json")
    for message in map(json.loads, messages.splitlines()):
        if message.get("package_id", "").startswith("registry+"):
            if "manifest_path" in message:
                sources.append(Path(message["manifest_path"]).parent)
            for path in map(Path, message.get("filenames") or [message["out_dir"]]):
                compiled.append(path if path.parent.name == "deps" else path.parent)
    return sources, compiled


def make_image(name: str, entries: Iterable[tuple[Path, str]], environment: dict[str, str]) -> None:
    changes = [f"--change=ENV {key}={value}" for key, value in environment.items()]
    changes.append("--change=LABEL vdrive.stand-in=true")
    temporary = tarfile.TarInfo("tmp")
    temporary.type, temporary.mode = tarfile.DIRTYPE, 0o1777
    with (
        subprocess.Popen(["docker", "import", *changes, "-", name], stdin=subprocess.PIPE) as job,
        tarfile.open(fileobj=job.stdin, mode="w|", bufsize=1 << 20) as archive,
    ):
        archive.addfile(temporary)
        for path, place in entries:
            archive.add(path, place)
    if job.returncode:
        raise SystemExit(f"cannot import {name}")


def make_builder() -> None:
    toolchain = Path(output("rustc", "--print", "sysroot").strip())
    cargo_home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo")).resolve()
    target = (ROOT / os.environ.get("CARGO_TARGET_DIR", "target")).resolve()
    gcc = output("cc", "-dumpversion").strip()
    packaged = output("dpkg", "-L", "libc6-dev", f"libgcc-{gcc}-dev").splitlines()

    programs = [Path(shutil.which(name) or name) for name in PROGRAMS]
    programs += [toolchain / "bin/cargo", toolchain / "bin/rustc"]
    for name in ("collect2", "lto-wrapper", "liblto_plugin.so", "ld"):
        found = output("cc", f"-print-prog-name={name}").strip()
        found = shutil.which(found) or output("cc", f"-print-file-name={name}").strip()
        programs.append(Path(found))
    files = [*programs, *(library for program in programs for library in libraries(program))]
    files += [Path(name) for name in packaged if re.search(r"\.(a|o|so)$", name)]
    files = [step for path in files if "san." not in path.name for step in with_links(path)]
    files = [path for path in files if toolchain / "lib" not in path.parents]
    files += [path for name in ("/bin", "/lib", "/lib64") if (path := Path(name)).is_symlink()]
    sources, compiled = crates()
    files += [toolchain / "lib", cargo_home / "registry/index", cargo_home / "registry/cache"]
    compiled.append(target / "debug/.fingerprint")

    # Cargo compiles a crate again if its sources have moved, so they keep their paths.
    entries = {path: str(path) for path in files + sources if os.path.lexists(path)}
    entries |= {it: f"target/{it.relative_to(target)}" for it in compiled}
    environment = {
        "PATH": f"{toolchain}/bin:/usr/bin:/bin",
        "CARGO_HOME": str(cargo_home),
        "CARGO_NET_OFFLINE": "true",
        "CARGO_INCREMENTAL": "0",
        "CARGO_TARGET_DIR": "/target",
    }
    make_image("vdrive-stand-in-builder", entries.items(), environment)


def make_runtime() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        shutil.copy("/bin/busybox", folder)
        for applet in set(output("/bin/busybox", "--list").split()) - {"busybox"}:
            (folder / applet).symlink_to("busybox")
        make_image("vdrive-stand-in-runtime", [(folder, "bin")], {"PATH": "/usr/local/bin:/bin"})


if __name__ == "__main__":
    make_builder()
    make_runtime()
