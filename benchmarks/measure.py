"""Whole processes, timed."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    status: int
    printed: str
    cpu_seconds: float


def measure(command: list[object], cache: Path, *, one_core: bool = False) -> Measured:
    """Run a command, with ``cache`` as scam's cache folder. Needs Linux."""
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] if one_core else []
    environment = {**os.environ, "SCAM_CACHE_DIR": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [*pinned, *map(str, command)], stdout=output, stderr=output, env=environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        printed = output.read()
    if process.returncode not in (0, 1) or "Traceback" in printed:
        raise RuntimeError(f"{command} failed:\n{printed}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Measured(seconds, usage.ru_maxrss / 1024, process.returncode, printed, cpu_seconds)


def scam_run(config: Path, *options: object) -> list[object]:
    return [sys.executable, "-m", "scam", "run", config, *options]


def fit_only(config: Path) -> list[object]:
    return scam_run(config, "--only", "fit", "--no-report")


def inside(config: Path, task: str, count: int) -> list[object]:
    """The command that times one of inside.py's tasks in a warm process."""
    return [sys.executable, Path(__file__).with_name("inside.py"), config, task, count]


def numbers(printed: str) -> dict[str, float]:
    """The "name value" lines that inside.py and peer.R print."""
    lines = [line.split() for line in printed.splitlines()]
    return {
        words[0]: float(words[1]) for words in lines if len(words) == 2 and words[1][-1].isdigit()
    }
