"""Reading and scoring what Lightwire writes."""

import subprocess
import tomllib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.float64]


def raw_frames(path: Path, pixel_format: str, *filters: str) -> NDArray[np.uint8]:
    """All bytes of a file's frames, through ffmpeg."""
    command = ["ffmpeg", "-v", "error", "-i", str(path), *filters, "-pix_fmt", pixel_format]
    return np.frombuffer(subprocess.check_output([*command, "-f", "rawvideo", "-"]), np.uint8)


def decode(path: Path, size: tuple[int, int], pixel_format: str, *filters: str) -> Pixels:
    """As frames x rows x columns x channels."""
    raw = raw_frames(path, pixel_format, *filters)
    channels = 3 if pixel_format == "rgb24" else 1
    return raw.reshape(-1, size[1], size[0], channels).astype(np.float64)


def luma(path: Path, size: tuple[int, int]) -> Pixels:
    """A video's luma codes, unconverted."""
    return decode(path, size, "gray", "-vf", "extractplanes=y")


def colors(path: Path, size: tuple[int, int]) -> Pixels:
    """A video's or a still's sRGB codes."""
    matrix = "scale=in_color_matrix=bt709:flags=accurate_rnd+full_chroma_int"
    return decode(path, size, "rgb24", "-vf", matrix)


def psnr(first: Pixels, second: Pixels) -> float:
    return float(10 * np.log10(255**2 / max(float(np.mean((first - second) ** 2)), 1e-12)))


def linear_from_srgb(codes: Pixels) -> Pixels:
    return np.where(codes > 0.04045, ((codes + 0.055) / 1.055) ** 2.4, codes / 12.92)


def srgb_from_linear(light: Pixels) -> Pixels:
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def score(
    render: Path | NDArray[np.float32], truth: NDArray[np.float32], scene: Path
) -> tuple[float, float]:
    """PSNR in sRGB codes, and our mean light over the truth's, both at the scene's exposure.

    `render` is radiance, an EXR file, or a picture or video made with `--tone-map clip`, whose last
    frame counts.
    """
    exposure = tomllib.loads(scene.read_text())["camera"]["exposure"]
    height, width, _ = truth.shape
    if not isinstance(render, Path):
        light = exposure * render
    elif render.suffix == ".exr":
        planes = raw_frames(render, "gbrpf32le").view("<f4").reshape(3, height, width)
        light = exposure * np.dstack(list(planes[[2, 0, 1]]))
    else:
        light = linear_from_srgb(colors(render, (width, height))[-1] / 255)
    ours, theirs = (np.clip(it, 0, 1).astype(np.float64) for it in (light, exposure * truth))
    decibels = psnr(255 * srgb_from_linear(ours), 255 * srgb_from_linear(theirs))
    return decibels, float(ours.mean() / theirs.mean())
