"""Render2MPEG's figures 6a, 7a and 8, for the room without textures."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from support.pictures import Pixels, colors, psnr
from support.scenes import OFFICE, PLOTS

from . import Clip, Size, clip, flags, show

QPS = [10, 22, 28, 34, 38]
# Where `--show` puts its legend: the left edge, the width, and the bar's height above the bottom.
LEGEND = (4, 248, 34)


def qscale(qp: int) -> float:
    return float(0.625 * 2 ** (qp / 6))


def error_ratios(picture: Pixels) -> Pixels:
    """Reads an error map above its legend back through that legend's colours."""
    left, width, height = LEGEND
    scale = picture[-height, left : left + width]
    pixels = picture[:-height].reshape(-1, 1, 3)
    position = np.argmin(np.abs(pixels - scale).sum(axis=2), axis=1) / (width - 1)
    return np.asarray(0.1 * 100**position, np.float64)


def errors_and_cuts(runs: dict[str, list[Clip]], base: Clip, truth: Clip, ratios: Pixels) -> None:
    figure, (errors, cuts, histogram) = plt.subplots(1, 3, figsize=(12, 3.3), layout="constrained")
    steps = [qscale(qp) for qp in QPS]
    for threshold, clips in runs.items():
        for label, style in (("source", "-"), ("decoded", ":")):
            rmse = [
                np.sqrt(np.mean((getattr(run, label)[-1] - truth.source[-1]) ** 2)) for run in clips
            ]
            errors.plot(
                steps,
                rmse,
                style,
                color=f"C{list(runs).index(threshold)}",
                label=f"{threshold}, {label}",
            )
        for key, label, style in (("mean_cut", "clusters", "-"), ("shadow_rays", "rays", ":")):
            shares = [run.stats[-1][key] / base.stats[-1][key] for run in clips]
            cuts.plot(
                steps,
                shares,
                style,
                color=f"C{list(runs).index(threshold)}",
                label=f"{threshold}, {label}",
            )
    errors.set(title="6a: luma RMSE against 0.2%", xlabel="qscale", ylabel="codes", ylim=0)
    cuts.set(title="6a: the cut, relative to 2%", xlabel="qscale", ylim=0)
    histogram.hist(
        [ratios[ratios <= 1], ratios[ratios > 1]],
        np.linspace(0, 3, 31),
        stacked=True,
        color=["C2", "C3"],
    )
    histogram.set(
        title=f"7a: {np.mean(ratios > 1):.0%} exceed the paper's threshold",
        xlabel="error / threshold, at qscale 32",
    )
    errors.legend()
    cuts.legend()
    figure.savefig(PLOTS / "coupling-errors.png", dpi=80)


def pictures(maps: list[Pixels], clips: list[Clip], truth: Clip) -> None:
    figure, axes = plt.subplots(3, len(QPS), figsize=(12, 4.7), layout="constrained")
    for column, qp, thresholds, run in zip(axes.T, QPS, maps, clips, strict=True):
        error = np.abs(run.source_colors[-1] - truth.source_colors[-1])
        for cell, image, title in zip(
            column,
            [thresholds, run.decoded_colors[-1], 16 * error],
            [
                f"qscale {qscale(qp):.0f}: thresholds",
                f"decoded, {psnr(run.decoded[-1], truth.source[-1]):.1f} dB",
                "rendering error x 16",
            ],
            strict=True,
        ):
            cell.imshow(np.clip(image / 255, 0, 1))
            cell.set_title(title, fontsize=10)
            cell.axis("off")
    figure.savefig(PLOTS / "coupling-pictures.jpg", dpi=100)


def report(size: Size, folder: Path) -> str:
    truth, base = (clip(folder, OFFICE, size, threshold, 28, 2) for threshold in ("0.2%", "2%"))
    runs = {
        model: [clip(folder, OFFICE, size, model, qp, 2) for qp in QPS]
        for model in ("paper", "codec")
    }
    # Maps are drawn wide enough for their legends. Thresholds hardly depend on the cache.
    wide = (max(size[0], 256), max(size[1], 144))
    maps = []
    for qp in QPS:
        show(folder, flags(OFFICE, wide, "paper", qp), "thresholds", "cache")
        maps.append(colors(folder / "map.png", wide)[0])
    show(folder, flags(OFFICE, wide, "paper", 34), "error", "pixel")
    errors_and_cuts(runs, base, truth, error_ratios(colors(folder / "map.png", wide)[0]))
    pictures(maps, runs["paper"], truth)
    return f"Wrote coupling-errors.png and coupling-pictures.jpg to {PLOTS}."
