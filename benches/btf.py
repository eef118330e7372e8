"""Measured materials: speed against NumPy, the two objectives, and a full-size run."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from support import ROOT, Cost, btf_svd, lightwire, measure, table
from support.scenes import PUBLIC, argument_parser, public_file

COST_HEADER = ["seconds", "CPU seconds", "peak MB"]


def cells(cost: Cost) -> list[str]:
    return [f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.peak_megabytes:.0f}"]


def compare(first: Path, second: Path, *options: str) -> Cost:
    return lightwire("btf", "compare", first, second, "--json", *options)


def speed(folder: Path) -> None:
    """Both programs read the same PNG files and compute the metric and its three baselines."""
    first, second = folder / "first", folder / "second"
    lightwire("btf", "bake", "-o", first, "--size", 64)
    lightwire("btf", "compress", first, "-o", folder / "second.lwbtf")
    lightwire("btf", "expand", folder / "second.lwbtf", "-o", second)
    ours = lightwire("btf", "compare", first, second)
    reference = ROOT / "tests/btf/reference_metric.py"
    theirs = measure(sys.executable, reference, first, second, 10, 100, "float32")
    rows = [["lightwire", *cells(ours)], ["NumPy and SciPy", *cells(theirs)]]
    print(table(["64x64x81x81, synthetic", *COST_HEADER], rows))
    print(f"\n{theirs.seconds / ours.seconds:.2f} times as fast")


def objectives(folder: Path) -> None:
    """At quality 1 both objectives keep as many components, at full resolution."""
    baked, file = folder / "baked.zip", folder / "trial.lwbtf"
    lightwire("btf", "bake", "-o", baked, "--size", 64, "--views", 25, "--lights", 25)
    rows = []
    sets = ({"photographs": public_file("tv000_pv000")} if PUBLIC else {}) | {"synthetic": baked}
    for name, original in sets.items():
        for components in (4, 8, 16, 32):
            row = [name, str(components)]
            for metric in ("perceptual", "rgb"):
                options = ["--components", components, "--quality", 1, "--metric", metric]
                lightwire("btf", "compress", original, "-o", file, *options)
                score = json.loads(compare(original, file).output)
                row.append("{rms:.3f} ({mean:.3f})".format(**score))
            rows.append(row)
    print(table(["data", "components", "perceptual: RMS (mean)", "rgb: RMS (mean)"], rows))


def full(folder: Path) -> None:
    """This needs 14 GB in the temporary folder."""
    original, file = folder / "full.zip", folder / "full.lwbtf"
    costs = {
        "bake": lightwire("btf", "bake", "-o", original),
        "compress": lightwire("btf", "compress", original, "-o", file, "--ratio", 500),
        "compare": compare(original, file),
        "compare --quick": compare(original, file, "--quick"),
    }
    rows = [[name, *cells(cost)] for name, cost in costs.items()]
    print(table(["256x256x81x81, synthetic", *COST_HEADER], rows))
    size, rival = file.stat().st_size, folder / "svd.zip"
    rank = btf_svd.approximate(original, size, rival)
    reports = {
        "lightwire": costs["compare"],
        "lightwire, --quick": costs["compare --quick"],
        f"truncated SVD of rank {rank}, --quick": compare(original, rival, "--quick"),
    }
    forms = ["{mean:.2f} ± {mean_uncertainty:.2f}", "{rms:.2f} ± {rms_uncertainty:.2f}"]
    rows = [
        [name, *(form.format(**json.loads(cost.output)) for form in forms)]
        for name, cost in reports.items()
    ]
    print("\n" + table([f"at {256 * 256 * 81 * 81 * 3 / size:.0f}:1", "mean", "RMS"], rows))


PARTS: dict[str, Callable[[Path], None]] = {"speed": speed, "objectives": objectives, "full": full}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="by default, all but `full`")
    chosen = parser.parse_args().part
    for part in [chosen] if chosen else ["speed", "objectives"]:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
        print()
