"""What each part of the coupling brings to a whole frame, by leaving out one at a time."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from support import lightwire, read_stats, table
from support.pictures import Pixels, colors, psnr
from support.scenes import ATRIUM, OFFICE, TRAFFIC, scene

SCENES = [ATRIUM, OFFICE, TRAFFIC]
SIZE = (640, 360)
FRAMES = 60
FPS = 30
# The last half second, by when errors have had time to gather.
SCORED = slice(45, FRAMES)
QUANTISERS = [28, 38]
VARIANTS = {
    "everything": [],
    "no reuse": ["--without", "reuse"],
    "even masking": ["--without", "masking"],
    **{f"fixed {share}": ["--threshold", share] for share in ("4%", "8%", "16%")},
}


@dataclass(frozen=True)
class Film:
    """Means over all frames but the first, and over the scored ones."""

    milliseconds: float
    shaded: float
    rays: float
    kilobytes: float
    decibels: float
    jod: float

    def cells(self) -> list[str]:
        work = [f"{self.milliseconds:.0f}", f"{self.shaded:.0%}", f"{self.rays / 1e3:.0f}"]
        return [*work, f"{self.kilobytes:.0f}", f"{self.decibels:.2f}", f"{self.jod:.2f}"]


def reference(folder: Path, name: str) -> Pixels:
    """The scored frames, uncompressed, with every pixel shaded and fine lighting."""
    flags = ["--qp", 10, "--without", "reuse", "--frames", FRAMES]
    lightwire("render", scene(name), *flags, "-o", folder / "reference.y4m")
    return colors(folder / "reference.y4m", SIZE)[SCORED]


def color_video_vdp(truth: Pixels, seen: Pixels) -> float:
    """In just-objectionable differences, of which 10 is a perfect match."""
    # These take seconds to load, and the other parts do without them.
    import pycvvdp
    import torch

    metric = pycvvdp.cvvdp(display_name="standard_fhd", device=torch.device("cpu"), quiet=True)
    films = [frames.astype(np.uint8) for frames in (seen, truth)]
    with torch.no_grad():
        return float(metric.predict(*films, dim_order="FHWC", frames_per_second=FPS)[0])


def film(folder: Path, name: str, truth: Pixels, *flags: object) -> Film:
    video, stats = folder / "video.mp4", folder / "stats"
    lightwire("render", scene(name), "--frames", FRAMES, *flags, "--stats", stats, "-o", video)
    first, *later = read_stats(stats)
    seen = colors(video, SIZE)[SCORED]
    return Film(
        fmean(sum(frame["ms"].values()) for frame in later),
        fmean(frame["shaded"] for frame in later),
        fmean(frame["shadow_rays"] for frame in later),
        sum(frame["bytes"] for frame in [first, *later]) / 1e3,
        psnr(truth, seen),
        color_video_vdp(truth, seen),
    )


def report(folder: Path) -> str:
    rows = []
    for name in SCENES:
        truth = reference(folder, name)
        for qp in QUANTISERS:
            for label, flags in VARIANTS.items():
                result = film(folder, name, truth, "--qp", qp, *flags)
                rows.append([name, qp, label, *result.cells()])
    return table(["scene", "QP", "with", "ms", "shaded", "k rays", "kB", "dB", "JOD"], rows)
