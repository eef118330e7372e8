"""Reading and scoring what Lightwire writes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import SHARED, scene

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


def write_exr(image: NDArray[np.float32], path: Path) -> None:
    """Uncompressed, because ffmpeg cannot decode what Mitsuba writes."""
    height, width, _ = image.shape
    source = ["-f", "rawvideo", "-pix_fmt", "gbrpf32le", "-s", f"{width}x{height}", "-i", "-"]
    planes = np.moveaxis(image, 2, 0)[[1, 2, 0]].astype("<f4").tobytes()
    subprocess.run(["ffmpeg", "-v", "error", "-y", *source, str(path)], input=planes, check=True)


def psnr(first: Pixels, second: Pixels) -> float:
    return float(10 * np.log10(255**2 / max(float(np.mean((first - second) ** 2)), 1e-12)))


def score(render: Path, name: str, reference: Path | None = None) -> tuple[float, float]:
    """PSNR and energy against `reference`, by default the scene's half-size one at time zero."""
    reference = reference or SHARED / "references" / f"{name}.exr"
    return score_against(render, reference, scene(name))


def score_against(render: Path, reference: Path, scene_file: Path) -> tuple[float, float]:
    """PSNR and energy, at the exposure of `scene_file`."""
    command = [sys.executable, SHARED / "tools/score.py", render, reference, scene_file]
    run = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    # ffmpeg reports blocks that it cannot decode, leaves them black, and succeeds.
    if run.returncode != 0 or run.stderr:
        raise SystemExit(f"cannot score {render}:\n{run.stderr}")
    words = run.stdout.split()
    return float(words[0]), float(words[-1])
