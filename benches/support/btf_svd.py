"""The usual way to compress a BTF: a truncated singular value decomposition of all its images.

The matrix has a row for each image and sRGB channel, and a column for each texel. Both factors are
stored in 8 bits, with a range for each component.
"""

import io
from pathlib import Path
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Floats = NDArray[np.float32]
# Rows are turned into floats so many at a time, since all at once would take four times the memory.
ROWS = 729
# Of the randomised decomposition, by Halko, Martinsson and Tropp.
SPARE_COMPONENTS, POWER_ITERATIONS = 30, 3


def rounded(factor: Floats) -> Floats:
    low, step = factor.min(axis=0), np.ptp(factor, axis=0) / 255
    return np.asarray(low + step * np.round((factor - low) / step), np.float32)


def approximate(original: Path, budget: int, result: Path) -> int:
    """Writes what a decomposition of at most `budget` bytes gives back, and returns its rank."""
    with ZipFile(original) as images:
        names = images.namelist()
        width, height = Image.open(images.open(names[0])).size
        matrix = np.empty((3 * len(names), width * height), np.uint8)
        for rows, name in zip(np.split(matrix, len(names)), names, strict=True):
            rows[:] = np.asarray(Image.open(images.open(name))).reshape(-1, 3).T
    rank = budget // sum(matrix.shape)
    parts = np.array_split(matrix, len(matrix) // ROWS + 1)

    basis = np.random.default_rng(0).standard_normal((width * height, rank + SPARE_COMPONENTS))
    for _ in range(POWER_ITERATIONS):
        thin = basis.astype(np.float32)
        floats = (part.astype(np.float32) for part in parts)
        basis = np.linalg.qr(np.sum([it.T @ (it @ thin) for it in floats], axis=0)).Q
    projected = np.concatenate([part.astype(np.float32) @ basis for part in parts])
    left, values, right = np.linalg.svd(projected, full_matrices=False)
    tables, pictures = rounded((left * values)[:, :rank]), rounded(basis @ right[:rank].T)

    with ZipFile(result, "w") as images:
        for weights, name in zip(np.split(tables, len(names)), names, strict=True):
            codes = np.clip(pictures @ weights.T + 0.5, 0, 255).astype(np.uint8)
            file = io.BytesIO()
            Image.fromarray(codes.reshape(height, width, 3)).save(file, "png", compress_level=0)
            images.writestr(name, file.getvalue())
    return rank
