"""BTF-CIELab in plain vectorised NumPy and SciPy, written from the paper's formulas.

usage: reference_metric.py A B PIXELS_PER_DEGREE DEGREES_PER_SECOND [float32|float64]

A and B are folders of 8-bit images. The output has the shape of `lightwire btf compare --json`.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import fft

Array = NDArray[Any]
Angles = tuple[float, float]

# The paper's table 1 as (opponent channel, weight, degrees, seconds).
GAUSSIANS = [
    (0, 2.05962, 0.058406, 0.025135),
    (0, 1.29338, 0.038015, 0.054688),
    (0, -2.35300, 0.140856, 0.090229),
    *[(channel, 0.67965, 0.096652, 0.069195) for channel in (1, 2)],
    *[(channel, 0.32035, 0.054198, 0.031830) for channel in (1, 2)],
]
RGB_TO_LMS = np.array(
    [[0.3811, 0.5783, 0.0402], [0.1967, 0.7244, 0.0782], [0.0241, 0.1288, 0.8444]]
)
LMS_TO_OPPONENT = np.array([[1, 1, 1], [1, 1, -2], [1, -1, 0]]) / np.sqrt([[3], [6], [2]])
RGB_TO_XYZ = np.array(
    [
        [0.4124564, 0.3575761, 0.1804375],
        [0.2126729, 0.7151522, 0.0721750],
        [0.0193339, 0.1191920, 0.9503041],
    ]
)
BLACK = 0.001


def transform(matrix: Array, colors: Array) -> Array:
    """Colours have their channel first throughout."""
    return np.tensordot(matrix.astype(colors.dtype), colors, axes=1)


def to_lab(rgb: Array) -> Array:
    t = transform(RGB_TO_XYZ / RGB_TO_XYZ.sum(axis=1, keepdims=True), rgb)
    x, y, z = np.where(t > (6 / 29) ** 3, np.cbrt(t), t / (3 * (6 / 29) ** 2) + 4 / 29)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def ciede2000(first: Array, second: Array) -> Array:
    """With angles, as in Sharma, Wu and Dalal's implementation notes."""

    def vividness(chroma: Array) -> Array:
        seventh = (chroma * chroma * chroma) ** 2 * chroma
        return np.asarray(np.sqrt(seventh / (seventh + 25.0**7)))

    def cosine(degrees: Array) -> Array:
        return np.asarray(np.cos(degrees * (np.pi / 180)))

    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = 1.5 - 0.5 * vividness((np.sqrt(a1**2 + b1**2) + np.sqrt(a2**2 + b2**2)) / 2)
    a1, a2 = a1 * stretch, a2 * stretch
    c1, c2 = np.sqrt(a1**2 + b1**2), np.sqrt(a2**2 + b2**2)
    h1, h2 = (180 + np.arctan2(-b, -a) * (180 / np.pi) for a, b in ((a1, b1), (a2, b2)))
    wraps = np.abs(h2 - h1) > 180
    turn = np.where(wraps, h2 - h1 - 360 * np.sign(h2 - h1), h2 - h1)
    h = np.where(wraps, (h1 + h2) / 2 - 180 * np.sign(h1 + h2 - 360), (h1 + h2) / 2)
    t = 1 - 0.17 * cosine(h - 30) + 0.24 * cosine(2 * h)
    t += 0.32 * cosine(3 * h + 6) - 0.20 * cosine(4 * h - 63)
    c, middle = (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2
    lightness = (l2 - l1) / (1 + 0.015 * middle / np.sqrt(20 + middle))
    chroma = (c2 - c1) / (1 + 0.045 * c)
    hue = 2 * np.sqrt(c1 * c2) * np.sin(turn * (np.pi / 360)) / (1 + 0.015 * c * t)
    rotation = -2 * vividness(c) * np.sin(np.pi / 3 * np.exp(-(((h - 275) / 25) ** 2)))
    return np.asarray(np.sqrt(lightness**2 + chroma**2 + hue**2 + rotation * chroma * hue))


def perceived_difference(first: Array, second: Array) -> Array:
    """CIEDE2000 between two arrays of l, alpha and beta."""
    cones = (np.exp(transform(np.log(10) * LMS_TO_OPPONENT.T, x)) - BLACK for x in (first, second))
    return ciede2000(*(to_lab(transform(np.linalg.inv(RGB_TO_LMS), lms)) for lms in cones))


def spatial_spectrum(shape: tuple[int, int], view: Angles, width: float) -> Array:
    """Of a Gaussian that is stretched along the view's azimuth and wraps around the image."""
    theta, phi = np.radians(view)
    radius = int(4.5 * width / np.cos(theta))
    row, column = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    along = (column * np.cos(phi) - row * np.sin(phi)) * np.cos(theta)
    across = column * np.sin(phi) + row * np.cos(phi)
    kernel = np.zeros(shape)
    np.add.at(
        kernel, (row % shape[0], column % shape[1]), np.exp(-(along**2 + across**2) / width**2)
    )
    return np.asarray(fft.rfft2(kernel / kernel.sum()).real)


def angular_matrix(directions: list[Angles], width: float, dtype: str) -> Array:
    theta, phi = np.radians(directions).T
    vectors = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    degrees = np.degrees(np.arccos(np.clip(vectors.T @ vectors, -1, 1)))
    weights = np.exp(-((degrees / width) ** 2))
    weights[weights < 1e-12] = 0  # Subnormal numbers would slow the products down.
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), dtype=dtype)


def index(folder: Path) -> dict[tuple[Angles, Angles], Path]:
    images = {}
    for path in folder.rglob("*tl*.*"):
        angle = {key: float(value) for key, value in re.findall(r"([tp][lv])([\d.]+)", path.stem)}
        images[(angle["tv"], angle["pv"]), (angle["tl"], angle["pl"])] = path
    return images


class Pool:
    """A weighted mean and mean square."""

    def __init__(self) -> None:
        self.sums = np.zeros(3)

    def add(self, values: Array, weight: float = 1.0) -> None:
        self.sums += weight * np.array([1, values.mean(), (values * values).mean()])

    def score(self) -> dict[str, float]:
        mean, square = self.sums[1:] / self.sums[0]
        return {"mean": mean, "std": np.sqrt(max(square - mean**2, 0)), "rms": np.sqrt(square)}


def compare(folders: list[Path], resolution: float, speed: float, dtype: str) -> dict[str, Any]:
    sets = [index(folder) for folder in folders]
    views, lights = (sorted({pair[side] for pair in sets[0]}) for side in (0, 1))
    width, height = Image.open(sets[0][views[0], lights[0]]).size
    code = np.arange(256) / 255
    linear = np.where(code <= 0.04045, code / 12.92, ((code + 0.055) / 1.055) ** 2.4).astype(dtype)
    pools = {name: Pool() for name in ("btf_cielab", "s_cielab", "ciede2000", "rgb_l2")}

    # By Gaussian, BTF, view, light, row and column. Elementwise work goes image by image, which
    # keeps its temporary arrays in the cache.
    filtered = np.empty((len(GAUSSIANS), 2, len(views), len(lights), height, width), dtype)
    mix = np.array([[w * (c == row) for c, w, _, _ in GAUSSIANS] for row in range(3)])
    channels = [channel for channel, _, _, _ in GAUSSIANS]
    for v, view in enumerate(views):
        spectra = [spatial_spectrum((height, width), view, g[2] * resolution) for g in GAUSSIANS]
        gains = np.array(spectra, dtype)[:, np.newaxis]
        for i, light in enumerate(lights):
            images = [np.asarray(Image.open(paths[view, light]).convert("RGB")) for paths in sets]
            codes = np.ascontiguousarray(np.moveaxis(np.array(images), -1, 0))
            rgb = linear[codes]
            pools["rgb_l2"].add(np.linalg.norm(codes[:, 0].astype(dtype) - codes[:, 1], axis=0))
            pools["ciede2000"].add(ciede2000(*to_lab(rgb).swapaxes(0, 1)))
            opponent = transform(LMS_TO_OPPONENT, np.log10(transform(RGB_TO_LMS, rgb) + BLACK))
            spectrum = fft.rfft2(opponent, workers=-1)[channels] * gains
            filtered[:, :, v, i] = blurred = fft.irfft2(spectrum, (height, width), workers=-1)
            still = perceived_difference(*transform(mix, blurred).swapaxes(0, 1))
            pools["s_cielab"].add(still, np.cos(np.radians(view[0])))

    for (_, _, _, seconds), pair in zip(GAUSSIANS, filtered, strict=True):
        over_views, over_lights = (
            angular_matrix(d, seconds * speed, dtype) for d in (views, lights)
        )
        for btf in pair.reshape(2, len(views), len(lights), -1):
            np.matmul(over_lights, np.tensordot(over_views, btf, axes=1), out=btf)
    for v, view in enumerate(views):
        for i in range(len(lights)):
            moving = perceived_difference(*transform(mix, filtered[:, :, v, i]).swapaxes(0, 1))
            pools["btf_cielab"].add(moving, np.cos(np.radians(view[0])))

    scores = {name: pool.score() for name, pool in pools.items()}
    return {**scores.pop("btf_cielab"), "baselines": scores}


if __name__ == "__main__":
    first, second, resolution, speed, *precision = sys.argv[1:]
    dtype = precision[0] if precision else "float64"
    print(json.dumps(compare([Path(first), Path(second)], float(resolution), float(speed), dtype)))
