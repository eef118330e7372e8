"""The parts of the coupling benchmark, and the runs that they share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from support import lightwire, read_stats
from support.pictures import Pixels, colors, luma
from support.scenes import ATRIUM, BOX, HALL, OFFICE, scene

SCENES = [BOX, ATRIUM, HALL, OFFICE]
Size = tuple[int, int]


@dataclass(frozen=True)
class Clip:
    """A few frames with one lightcut per pixel."""

    source: Pixels
    decoded: Pixels
    decoded_colors: Pixels
    source_colors: Pixels
    stats: list[dict[str, Any]]

    def total(self, key: str) -> float:
        return float(sum(frame[key] for frame in self.stats))


def flags(name: str, size: Size, threshold: str, qp: int) -> list[object]:
    """A percentage is the papers' baseline here, so it gets none of our own techniques."""
    plain = ["--reuse", "off", "--plain-cuts"] if threshold.endswith("%") else []
    shape = f"{size[0]}x{size[1]}"
    return [
        scene(name),
        "--size",
        shape,
        "--threshold",
        threshold,
        "--qp",
        qp,
        "--aq",
        "off",
        *plain,
    ]


def clip(folder: Path, name: str, size: Size, threshold: str, qp: int, frames: int) -> Clip:
    source, video, stats = folder / "source.y4m", folder / "video.mp4", folder / "stats"
    outputs = ["--source", source, "--stats", stats, "-o", video]
    lightwire(
        "render",
        *flags(name, size, threshold, qp),
        "--indirect",
        "pixel",
        "--frames",
        frames,
        *outputs,
    )
    return Clip(
        luma(source, size),
        luma(video, size),
        colors(video, size),
        colors(source, size),
        read_stats(stats),
    )


def show(folder: Path, arguments: list[object], what: str, indirect: str) -> list[dict[str, Any]]:
    """Render a false-colour map to `map.png`, and return its frames' statistics."""
    outputs = ["--stats", folder / "stats", "-o", folder / "map.png"]
    lightwire("render", *arguments, "--indirect", indirect, "--show", what, *outputs)
    return read_stats(folder / "stats")
