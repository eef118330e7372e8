"""Mirrors, metal and glass: their likeness to Mitsuba's, and what they cost."""

import argparse
import tempfile
from pathlib import Path

from support import lightwire, table
from support.path_tracer import ground_truth
from support.pictures import score
from support.scenes import SCENES, scene, write_scene

ROOMS = ["mirrors", "glass"]
SIZE = ["--size", "640x360"]


def made_diffuse(name: str, folder: Path) -> Path:
    """The scene with only the colours of its materials."""
    models = []
    for model in SCENES[name]["model"]:
        changes = model.get("material", [])
        colors = [{key: it[key] for key in ("name", "color") if key in it} for it in changes]
        models.append(model | {"material": colors})
    return write_scene(folder / "diffuse.toml", SCENES[name] | {"model": models})


def measure_scene(name: str, frames: int, folder: Path) -> list[str]:
    still, video = folder / "still.exr", folder / "video.mp4"
    truth = ground_truth(scene(name), SIZE[1], 1)
    lightwire("render", scene(name), *SIZE, "--start", 1, "-o", still)
    flags = [*SIZE, "--qp", 28, "--tone-map", "clip", "-o", video]
    # These two also fill the driver's shader cache.
    files = [made_diffuse(name, folder), scene(name)]
    lightwire("render", files[0], *flags, "--frames", 2)
    lightwire("render", files[1], *flags, "--frames", 31)
    decibels = [f"{score(picture, truth, scene(name))[0]:.1f}" for picture in (still, video)]
    diffuse, own = (lightwire("render", file, *flags, "--frames", frames) for file in files)
    times = [f"{1e3 * cost.seconds / frames:.0f}" for cost in (own, diffuse)]
    return [name, *decibels, *times, f"{own.seconds / diffuse.seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=120)
    frames = parser.parse_args().frames
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure_scene(name, frames, Path(folder)) for name in ROOMS]
    header = ["scene", "still, dB", "frame 30, dB", "ms a frame", "made diffuse", "ratio"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
