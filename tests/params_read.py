"""Runs `vdrive params read`, and takes its files apart."""

import subprocess
import tomllib

from harness import BINARY

HASTY = ["--pause", "0ms", "--listen", "0ms"]
# A whole read is some thousand requests, and on RS-485 each waits for the pause of the line.
LONGEST_READ_S = 100


def command(url, *options):
    """Options that are given win over the hasty ones."""
    pairs = zip(HASTY[::2], HASTY[1::2], strict=True)
    usual = [word for pair in pairs if pair[0] not in options for word in pair]
    return [BINARY, "params", "read", url, *usual, *map(str, options)]


def read(url, *options):
    words = command(url, *options)
    return subprocess.run(words, capture_output=True, text=True, timeout=LONGEST_READ_S)


def read_well(url, *options):
    result = read(url, *options)
    assert result.returncode == 0, result.stderr
    return tomllib.loads(result.stdout)


def refusal(url, *options):
    result = read(url, *options)
    assert (result.returncode, result.stdout) == (1, ""), result.stderr
    return result.stderr
