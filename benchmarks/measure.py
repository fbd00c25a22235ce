"""Timing and memory of a command in a process of its own, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def process(*command: object) -> Measured:
    """Peak memory is that of the largest process."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            raise SystemExit(f"{command} failed")
        output.seek(0)
        return Measured(seconds, usage.ru_maxrss / 1024, output.read())


def railsim(*arguments: object) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        return process(sys.executable, "-m", "reports", *arguments, "--out", f"{folder}/out", "--json")


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)
