"""Picture quality and frame time, beside Mitsuba."""

import argparse
import json
import os
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path
from statistics import fmean, median

from support import ROOT, SHARED, lightwire, read_stats, scene, table
from support.parts import run_parts
from support.pictures import score

SIZES = {"sponza": "640x360", "sibenik": "640x360", "conference": "640x360", "cornell": "512x512"}
# Mitsuba cannot read the walker, so it is timed on the same room without him.
MOVING_SIZES = {"traffic": "640x360", "cornell-walker": "512x512"}
REFERENCES = {
    "sponza": ("640x360", "sponza-1s.exr"),
    "traffic": ("640x360", "traffic-1s.exr"),
    "sibenik": ("320x180", "sibenik.exr"),
    "conference": ("320x180", "conference.exr"),
    "cornell": ("256x256", "cornell.exr"),
}


def arriving_scene(name: str, folder: Path) -> Path:
    """The scene with its first second played backwards, so that it ends at the reference's pose."""
    text = scene(name).read_text().replace('"../', f'"{SHARED}/')
    first, second = tomllib.loads(text)["camera"]["keys"][:2]
    start = {
        part: [a + (b - a) / second["time"] for a, b in zip(first[part], second[part], strict=True)]
        for part in ("position", "target")
    }
    keys = [
        f"{{ time = {time}, position = {key['position']}, target = {key['target']} }}"
        for time, key in enumerate([start, first])
    ]
    head, tail = text.split("keys = [")
    path = folder / f"{name}.toml"
    path.write_text(f"{head}keys = [{', '.join(keys)}]{tail[tail.index(chr(10) + ']') + 2 :]}")
    return path


def quality(folder: Path) -> str:
    """Each picture has its reference's own size, so that nothing is averaged away."""
    rows = []
    still, video = folder / "still.exr", folder / "video.mp4"
    for name, (size, reference) in REFERENCES.items():
        truth, is_later = SHARED / "references" / reference, reference.endswith("-1s.exr")
        lightwire("render", scene(name), "--size", size, "--start", int(is_later), "-o", still)
        flags = ["--size", size, "--qp", 28, "--frames", 31, "--tone-map", "clip", "-o", video]
        lightwire("render", scene(name) if is_later else arriving_scene(name, folder), *flags)
        (decibels, energy), in_film = score(still, name, truth), score(video, name, truth)[0]
        rows.append([name, size, f"{decibels:.1f}", f"{energy:.3f}", f"{in_film:.1f}"])
    return table(["scene", "size", "still, dB", "energy", "frame 30 at QP 28, dB"], rows)


def sample_seconds(name: str, size: str, folder: Path) -> float:
    """T: Mitsuba's time for one sample per pixel."""
    command = [sys.executable, SHARED / "tools/path_trace.py", scene(name), folder / "peer.exr"]
    flags = ["--size", size, "--samples", "16"]
    return float(subprocess.check_output([*map(str, command), *flags], text=True).split()[0]) / 16


def speed(folder: Path) -> str:
    rows, stages = [], {}
    for name, size in (SIZES | MOVING_SIZES).items():
        flags = [scene(name), "--size", size, "--qp", 28, "-o", folder / "video.mp4"]
        # Fills the driver's shader cache, as Mitsuba's first, untimed sample fills its own.
        lightwire("render", *flags, "--frames", 2)
        peer = sample_seconds(name.removesuffix("-walker"), size, folder)
        each = lightwire("render", *flags, "--frames", 120, "--stats", folder / "stats").seconds
        frames = read_stats(folder / "stats")
        each /= len(frames)
        first = lightwire("render", *flags, "--frames", 1).seconds
        rows.append(
            [name, f"{1e3 * peer:.0f}", f"{1e3 * each:.0f}", f"{each / peer:.2f}", f"{first:.1f}"]
        )
        totals: Counter[str] = Counter()
        for frame in frames[1:]:
            totals.update(frame["ms"])
        stages[name] = {stage: time / (len(frames) - 1) for stage, time in totals.items()}
    header = ["scene", "T, ms", "frame with start-up, ms", "in T", "first frame, s"]
    order = sorted(stages["traffic"], key=lambda stage: -stages["sponza"].get(stage, 0))
    times = [[name, *(f"{stages[name].get(stage, 0):.0f}" for stage in order)] for name in stages]
    return table(header, rows) + "\n\n" + table(["ms per frame", *order], times)


def quantisers(folder: Path) -> str:
    """Frames 10 to 39 of Sponza. The two take turns, so that a busy host slows both alike."""

    def frame_ms(qp: int) -> float:
        outputs = ["--stats", folder / "stats", "-o", folder / "video.mp4"]
        lightwire("render", scene("sponza"), "--qp", qp, "--frames", 40, *outputs)
        return fmean(sum(frame["ms"].values()) for frame in read_stats(folder / "stats")[10:])

    fine, coarse = zip(*[(frame_ms(18), frame_ms(38)) for _ in range(7)], strict=True)
    ratios = [b / a for a, b in zip(fine, coarse, strict=True)]
    series = [("QP 18, ms", fine, 0), ("QP 38, ms", coarse, 0), ("ratio", tuple(ratios), 2)]
    rows = [
        [name, *(f"{pick(values):.{digits}f}" for pick in (median, min, max))]
        for name, values, digits in series
    ]
    return table(["seven runs", "median", "least", "most"], rows)


def growth(folder: Path) -> str:
    def run(*flags: object) -> tuple[float, float, float]:
        """Seconds for 30 frames, milliseconds per frame after the first, and peak megabytes."""
        outputs = ["--stats", folder / "stats", "-o", folder / "video.mp4"]
        cost = lightwire("render", scene("sponza"), "--qp", 28, "--frames", 30, *flags, *outputs)
        later = read_stats(folder / "stats")[1:]
        return (
            cost.seconds,
            sum(sum(f["ms"].values()) for f in later) / len(later),
            cost.peak_megabytes,
        )

    cases = [
        ("--size", "640x360"),
        ("--size", "1280x720"),
        ("--anchors", 15_000),
        ("--anchors", 150_000),
    ]
    results = [run(*flags) for flags in cases]
    rows = []
    for index, (flags, (seconds, later, peak)) in enumerate(zip(cases, results, strict=True)):
        base = results[index - index % 2]
        ratios = [
            f"{seconds:.1f} ({seconds / base[0]:.2f}x)",
            f"{later:.0f} ({later / base[1]:.2f}x)",
        ]
        rows.append([f"`{flags[0]} {flags[1]}`", *ratios, f"{peak:.0f}"])
    return table(["Sponza", "30 frames, s", "each after the first, ms", "peak memory, MB"], rows)


def perception(folder: Path) -> str:
    rows = []
    for threshold in ("codec", "paper"):
        flags = [
            "--size",
            "1280x720",
            "--indirect",
            "off",
            "--frames",
            15,
            "--threshold",
            threshold,
        ]
        lightwire("profile", scene("conference"), *flags, "--format", "json", "-o", folder / "p")
        profile = json.loads((folder / "p").read_text())
        time = sum(k["ms"]["median"] for k in profile["kernels"] if k["stage"] == "perception")
        copy = profile["copy"]["ms"]["median"]
        rows.append([f"`{threshold}`", f"{time:.1f}", f"{copy:.1f}", f"{time / copy:.1f}"])
    return table(["threshold", "all perception kernels, ms", "copy, ms", "in copies"], rows)


def rivals(folder: Path) -> str:
    """The time to our still's PSNR, at the same size. Loading counts for us alone."""
    rows = []
    for name, size in SIZES.items():
        still = folder / "still.exr"
        lightwire("render", scene(name), "--size", size, "-o", still)
        seconds = lightwire("render", scene(name), "--size", size, "-o", still).seconds
        decibels = score(still, name)[0]
        command = [
            sys.executable,
            "-m",
            "support.path_tracer",
            name,
            size,
            str(decibels),
            str(folder),
        ]
        environment = os.environ | {"PYTHONPATH": f"{ROOT / 'benches'}:{SHARED / 'tools'}"}
        peers = json.loads(subprocess.check_output(command, env=environment))
        rows.append([name, f"{decibels:.1f}", f"{seconds:.1f}", peers["plain"], peers["denoised"]])
    return table(["scene", "dB", "Lightwire, s", "Mitsuba, s", "Mitsuba and OIDN, s"], rows)


if __name__ == "__main__":
    every = (quality, speed, quantisers, growth, perception, rivals)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    run_parts(parser, parts, parser.parse_args().parts)
