"""What the coupling saves in a whole frame, and what its parts bring."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np
from support import lightwire, read_stats, table
from support.pictures import Pixels, colors, psnr
from support.scenes import ATRIUM, HALL, TRAFFIC, scene

SCENES = [ATRIUM, HALL, "mirrors", TRAFFIC]
SIZE = (640, 360)
FRAMES = 60
FPS = 30
# The last half second, by when errors have had time to gather.
SCORED = slice(45, FRAMES)
QUANTISERS = [18, 28, 38]
CONTROL = ["--threshold", "2%", "--reuse", "off"]
# Each takes out one part. The fixed threshold is the one that takes about the default's time.
WITHOUT = {
    "nothing": ["--qp", "28"],
    "the quantiser's budget": ["--qp", "28", "--threshold", "3.5%"],
    "masking": ["--qp", "28", "--aq", "off"],
    "masking, at QP 29": ["--qp", "29", "--aq", "off"],
    "reuse": ["--qp", "28", "--reuse", "off"],
}


@dataclass(frozen=True)
class Film:
    """Means over all frames but the two that compile kernels, and over the scored ones."""

    milliseconds: float
    shaded: float
    kilobytes: float
    decibels: float
    jod: float


@cache
def reference(folder: Path, name: str) -> Pixels:
    """The scored frames, uncompressed, with every pixel shaded and fine lighting."""
    flags = ["--qp", 10, "--aq", "off", "--reuse", "off", "--frames", FRAMES]
    lightwire("render", scene(name), *flags, "-o", folder / "reference.y4m")
    return colors(folder / "reference.y4m", SIZE)[SCORED].copy()


def color_video_vdp(truth: Pixels, seen: Pixels) -> float:
    """In just-objectionable differences, of which 10 is a perfect match."""
    # These take seconds to load, and the other parts do without them.
    import pycvvdp
    import torch

    metric = pycvvdp.cvvdp(display_name="standard_fhd", device=torch.device("cpu"), quiet=True)
    films = [frames.astype(np.uint8) for frames in (seen, truth)]
    with torch.no_grad():
        return float(metric.predict(*films, dim_order="FHWC", frames_per_second=FPS)[0])


@cache
def film(folder: Path, name: str, *flags: str) -> Film:
    video, stats, truth = folder / "video.mp4", folder / "stats", reference(folder, name)
    lightwire("render", scene(name), "--frames", FRAMES, *flags, "--stats", stats, "-o", video)
    frames = read_stats(stats)
    later = frames[2:]
    seen = colors(video, SIZE)[SCORED]
    return Film(
        fmean(sum(frame["ms"].values()) for frame in later),
        fmean(frame["shaded"] for frame in later),
        sum(frame["bytes"] for frame in frames) / 1e3,
        psnr(truth, seen),
        color_video_vdp(truth, seen),
    )


def report(folder: Path) -> str:
    rows = []
    for name, qp in ((name, qp) for name in SCENES for qp in QUANTISERS):
        ours, control = (film(folder, name, "--qp", str(qp), *it) for it in ([], CONTROL))
        times = [f"{it.milliseconds:.0f}" for it in (control, ours)]
        losses = [f"{ours.decibels - control.decibels:+.2f}", f"{ours.jod - control.jod:+.2f}"]
        rows.append(
            [name, qp, *times, f"{control.milliseconds / ours.milliseconds:.2f}"]
            + [f"{ours.shaded:.0%}", *losses, f"{ours.kilobytes / control.kilobytes - 1:+.1%}"]
        )
    heads = ["control, ms", "default, ms", "times as fast", "shaded", "dB", "JOD", "bytes"]
    return table(["scene", "QP", *heads], rows)


def parts(folder: Path) -> str:
    rows = []
    for label, flags in WITHOUT.items():
        it = film(folder, ATRIUM, *flags)
        figures = [f"{it.kilobytes:.0f}", f"{it.decibels:.2f}", f"{it.jod:.2f}"]
        rows.append([label, f"{it.milliseconds:.0f}", *figures])
    return table([f"{ATRIUM} without", "ms", "kB", "dB", "JOD"], rows)
