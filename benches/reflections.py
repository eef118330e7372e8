"""Mirrors, metal and glass: their likeness to Mitsuba's, and what they cost."""

import argparse
import re
import tempfile
from pathlib import Path

from support import SHARED, lightwire, scene, table
from support.pictures import score

SCENES = ["showroom", "glassware"]
SIZE = ["--size", "640x360"]


def made_diffuse(name: str, folder: Path) -> Path:
    """The scene with only the colours of its materials."""
    text = re.sub(r", roughness = [^}]*}", " }", scene(name).read_text())
    path = folder / "diffuse.toml"
    path.write_text(re.sub(r'file = "', f'file = "{scene(name).parent}/', text))
    return path


def measure_scene(name: str, frames: int, folder: Path) -> list[str]:
    still, video = folder / "still.exr", folder / "video.mp4"
    truth = SHARED / "references" / f"{name}-1s.exr"
    lightwire("render", scene(name), *SIZE, "--start", 1, "-o", still)
    flags = [*SIZE, "--qp", 28, "--tone-map", "clip", "-o", video]
    # These two also fill the driver's shader cache.
    files = [made_diffuse(name, folder), scene(name)]
    lightwire("render", files[0], *flags, "--frames", 2)
    lightwire("render", files[1], *flags, "--frames", 31)
    decibels = [f"{score(picture, name, truth)[0]:.1f}" for picture in (still, video)]
    diffuse, own = (lightwire("render", file, *flags, "--frames", frames) for file in files)
    times = [f"{1e3 * cost.seconds / frames:.0f}" for cost in (own, diffuse)]
    return [name, *decibels, *times, f"{own.seconds / diffuse.seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=120)
    frames = parser.parse_args().frames
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure_scene(name, frames, Path(folder)) for name in SCENES]
    header = ["scene", "still, dB", "frame 30, dB", "ms a frame", "made diffuse", "ratio"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
