"""What each part of the coupling brings to a whole frame, by leaving out one at a time."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import flip_evaluator
import numpy as np
from support import lightwire, read_stats, scene, table
from support.pictures import Pixels, colors, psnr

SCENES = ["sponza", "conference", "traffic"]
SIZE = (640, 360)
FRAMES = 60
FPS = 30
# These frames are scored against finished stills.
SCORED = [30, 59]
# For each quantiser, fixed thresholds on either side of what it leads to.
FIXED = {28: ["3%", "6%"], 38: ["6%", "12%"]}


@dataclass(frozen=True)
class Film:
    """Means over all frames but the first, and over the scored ones."""

    milliseconds: float
    shaded: float
    rays: float
    kilobytes: float
    decibels: float
    flip: float

    def cells(self) -> list[str]:
        work = [f"{self.milliseconds:.0f}", f"{self.shaded:.0%}", f"{self.rays / 1e3:.0f}"]
        return [*work, f"{self.kilobytes:.0f}", f"{self.decibels:.2f}", f"{self.flip:.4f}"]


def still(folder: Path, name: str, frame: int) -> Pixels:
    lightwire("render", scene(name), "--start", frame / FPS, "-o", folder / "still.png")
    picture: Pixels = colors(folder / "still.png", SIZE)[0]
    return picture


def flip(truth: Pixels, seen: Pixels) -> float:
    return float(flip_evaluator.evaluate(np.float32(truth / 255), np.float32(seen / 255), "LDR")[1])


def film(folder: Path, name: str, truths: list[Pixels], *flags: object) -> Film:
    video, stats = folder / "video.mp4", folder / "stats"
    lightwire("render", scene(name), "--frames", FRAMES, *flags, "--stats", stats, "-o", video)
    first, *later = read_stats(stats)
    pairs = list(zip(truths, colors(video, SIZE)[SCORED], strict=True))
    return Film(
        fmean(sum(frame["ms"].values()) for frame in later),
        fmean(frame["shaded"] for frame in later),
        fmean(frame["shadow_rays"] for frame in later),
        sum(frame["bytes"] for frame in [first, *later]) / 1e3,
        fmean(psnr(*pair) for pair in pairs),
        fmean(flip(*pair) for pair in pairs),
    )


def report(folder: Path) -> str:
    rows = []
    for name in SCENES:
        truths = [still(folder, name, frame) for frame in SCORED]
        for qp, percentages in FIXED.items():
            variants = {
                "everything": [],
                "no reuse": ["--without", "reuse"],
                "no masking": ["--without", "masking"],
                **{f"fixed {share}": ["--threshold", share] for share in percentages},
            }
            for label, flags in variants.items():
                result = film(folder, name, truths, "--qp", qp, *flags)
                rows.append([name, qp, label, *result.cells()])
    return table(["scene", "QP", "with", "ms", "shaded", "k rays", "kB", "dB", "FLIP"], rows)
