"""What the benchmarks share: paths, running Lightwire, and tables for the docs."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
# Generated scenes and path-traced pictures.
CACHE = ROOT / "target/bench"
LIGHTWIRE = Path(os.environ.get("LIGHTWIRE", ROOT / "target/release/lightwire"))


@dataclass(frozen=True)
class Cost:
    """What one process used, and what it printed."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    output: bytes


def measure(*command: object) -> Cost:
    """Run a command to its end. Its messages are shown only if it fails."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as usage:
        # Linux would count this process's memory in the peak of a child of its own.
        gnu_time = ["time", "--format", "%U %S %M", "--output", usage.name]
        start = time.perf_counter()
        run = subprocess.run([*gnu_time, *words], capture_output=True, check=False)
        seconds = time.perf_counter() - start
        if run.returncode != 0:
            raise SystemExit(f"{' '.join(words)} failed:\n{run.stderr.decode(errors='replace')}")
        user, system, kilobytes = map(float, usage.read().split())
    return Cost(seconds, user + system, kilobytes / 1024, run.stdout)


def lightwire(*arguments: object) -> Cost:
    return measure(LIGHTWIRE, *arguments)


def read_stats(path: Path) -> list[dict[str, Any]]:
    """The frames of a `--stats` file."""
    return [json.loads(line) for line in path.read_text().splitlines()]


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)
