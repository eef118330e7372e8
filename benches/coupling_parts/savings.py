"""Our thresholds against a fixed 2%, and against the fixed percentage that costs as much."""

import math
from pathlib import Path

import flip_evaluator
import numpy as np
from support import table
from support.pictures import psnr

from . import SCENES, Clip, Size, clip

FRAMES = 3


def flip(decoded: Clip, truth: Clip) -> float:
    last = [
        np.float32(frames[-1] / 255) for frames in (truth.source_colors, decoded.decoded_colors)
    ]
    return float(flip_evaluator.evaluate(*last, "LDR")[1])


def control(
    folder: Path, name: str, size: Size, qp: int, base: Clip, rays: float
) -> tuple[float, Clip]:
    """The fixed percentage that traces about `rays`, found by secants on a log-log scale."""
    percent, cost, slope = 2.0, base.total("shadow_rays"), -0.7
    for _ in range(3):
        guess = min(percent * (rays / cost) ** (1 / slope), 100)
        run = clip(folder, name, size, f"{guess:.1f}%", qp, FRAMES)
        if abs(run.total("shadow_rays") / rays - 1) < 0.08 or (
            guess == 100 and run.total("shadow_rays") > rays
        ):
            break
        slope = min(math.log(run.total("shadow_rays") / cost) / math.log(guess / percent), -0.3)
        percent, cost = guess, run.total("shadow_rays")
    return guess, run


def report(size: Size, folder: Path) -> str:
    rows = []
    for name in SCENES:
        truth = clip(folder, name, size, "0.2%", 28, FRAMES)
        for qp in (28, 38):
            base = clip(folder, name, size, "2%", qp, FRAMES)
            ours = clip(folder, name, size, "codec", qp, FRAMES)
            percent, fixed = control(folder, name, size, qp, base, ours.total("shadow_rays"))
            losses = [
                psnr(base.decoded, truth.source) - psnr(run.decoded, truth.source)
                for run in (ours, fixed)
            ]
            savings = [
                base.total("shadow_rays") / run.total("shadow_rays") for run in (ours, fixed)
            ]
            rows.append(
                [
                    name,
                    qp,
                    f"{savings[0]:.1f}x",
                    f"{base.lightcut_ms() / ours.lightcut_ms():.1f}x",
                    f"{losses[0]:.2f}",
                    f"{100 * (ours.total('bytes') / base.total('bytes') - 1):+.1f}%",
                    " / ".join(f"{flip(run, truth):.3f}" for run in (base, ours, fixed)),
                    f"{percent:.0f}%: {savings[1]:.1f}x, {losses[1]:.2f} dB",
                ]
            )
    header = ["scene", "QP", "fewer rays", "less time", "loss, dB", "size"]
    return table([*header, "FLIP: 2% / ours / control", "control: rays, loss"], rows)
