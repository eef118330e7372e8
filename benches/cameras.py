"""Lenses, projections and softboxes against Mitsuba, and a transparent still against white."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from support import lightwire, table
from support.path_tracer import ground_truth
from support.pictures import psnr, score
from support.scenes import Table, camera, lamp, thing, write_scene

SIZE = "640x360"
THINGS = [
    thing("ball", 0.3, (-0.7, 0.3, 0), color=(0.75, 0.03, 0.05), roughness=0.4, specular=0.04),
    thing("ball", 0.2, (0.1, 0.2, 1), color=(0.8, 0.7, 0.2)),
    thing("ring", 0.3, (0.7, 0.375, 0), color=0.7),
    thing("block", (0.4, 0.8, 0.4), (0, 0.4, -1), color=(0.03, 0.1, 0.5)),
]
FLOOR = thing("block", (8, 0.1, 8), (0, -0.05, 0), color=0.6)
GLASS = thing("ball", 0.25, (-0.2, 0.25, 0.4), color=(0.7, 1, 0.8), roughness=0, transmission=1)
SOFTBOX = {
    "type": "rectangle",
    "position": (-2, 3, 2),
    "direction": (2, -3, -2),
    "size": (2, 1.2),
    "radiance": 18,
}
VIEW = camera(30, 1, (0, (0.6, 1.6, 3.6), (0, 0.3, 0)))
LIT: Table = {
    "model": [*THINGS, FLOOR],
    "light": [lamp((2, 3, 1), 16, 15, 14)],
    "sky": {"radiance": 0.3},
}
SCENES: dict[str, Table] = {
    "pinhole, the control": LIT | {"camera": VIEW},
    "depth of field": LIT | {"camera": VIEW | {"aperture": 0.25}},
    "orthographic": LIT | {"camera": VIEW | {"projection": "orthographic", "height": 2}},
    "rectangle light": {"model": LIT["model"], "light": [SOFTBOX], "camera": VIEW},
}


def against_mitsuba(name: str, folder: Path) -> list[str]:
    scene = write_scene(folder / "scene.toml", SCENES[name])
    truth, still, film = ground_truth(scene, SIZE), folder / "still.exr", folder / "film.mp4"
    flags = [scene, "--size", SIZE, "--tone-map", "clip"]
    lightwire("render", *flags, "--frames", 8, "--qp", 22, "-o", film)
    lightwire("render", *flags, "-o", still)
    seconds = lightwire("render", *flags, "-o", still).seconds
    return [name, *(f"{score(it, truth, scene)[0]:.1f}" for it in (still, film)), f"{seconds:.1f}"]


def laid_over_white(folder: Path) -> float:
    """Pillow blends codes, as browsers do."""
    pictures = []
    for background in ({"transparent": True}, {"color": "#ffffff"}):
        tables = LIT | {"model": [*THINGS, GLASS], "ground": {}, "background": background}
        scene = write_scene(folder / "scene.toml", tables | {"camera": VIEW})
        lightwire("render", scene, "--size", SIZE, "-o", folder / "still.png")
        picture = Image.open(folder / "still.png").convert("RGBA")
        white = Image.new("RGBA", picture.size, "white")
        pictures.append(np.asarray(Image.alpha_composite(white, picture), np.float64)[..., :3])
    return psnr(*pictures)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [against_mitsuba(name, Path(folder)) for name in SCENES]
        print(table(["scene", "still, dB", "film at QP 22, dB", "seconds for the still"], rows))
        print(f"\ntransparent over white, against white: {laid_over_white(Path(folder)):.1f} dB")


if __name__ == "__main__":
    main()
