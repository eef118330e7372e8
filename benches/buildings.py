"""Buildings with small windows, thin walls and vast ground, against Mitsuba."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from support import lightwire, table
from support.parts import run_parts
from support.path_tracer import ground_truth
from support.pictures import luma, score
from support.shapes import Model, Point

WIDTH, HEIGHT = 256, 192
SIZE = f"{WIDTH}x{HEIGHT}"
FPS = 30
SAMPLES = 512


@dataclass(frozen=True)
class Building:
    name: str
    model: Model
    lights: str
    exposure: float
    # Positions and targets, two seconds apart.
    path: list[tuple[Point, Point]]

    def write(self, folder: Path) -> Path:
        self.model.write(folder / "model.obj")
        keys = ", ".join(
            f"{{ time = {2 * step}, position = {list(position)}, target = {list(target)} }}"
            for step, (position, target) in enumerate(self.path)
        )
        camera = f"[camera]\nfov_y = 65\nexposure = {self.exposure}\nkeys = [{keys}]\n"
        (folder / "scene.toml").write_text(f'[[model]]\nfile = "model.obj"\n{self.lights}{camera}')
        return folder / "scene.toml"


def sun(direction: Point, irradiance: float) -> str:
    keys = f"direction = {list(direction)}\nirradiance = {[irradiance] * 3}"
    return f'[[light]]\ntype = "directional"\n{keys}\n'


def sky(radiance: float) -> str:
    return f"[sky]\nradiance = {[0.8 * radiance, radiance, 1.2 * radiance]}\n"


def buildings() -> Iterator[Building]:
    model = Model()
    model.room((3, 2.5, 2.5), 0, right=[(-1.5, -0.5, 1, 2)], back=[(-2, -1, 1, 2)])
    model.ground(150, 0)
    model.table(0, -0.5)
    lights, view = sun((-1, -0.8, 0.35), 10) + sky(2), ((-2.3, 1.5, 2.2), (1.0, 1.0, -2.0))
    yield Building(
        "a shed with walls of no thickness, on 300 m of ground", model, lights, 3, [view]
    )

    model = Model()
    model.room((5, 2.7, 2.5), 0.2, right=[(-1, 1, 0.9, 2.2)])
    model.wall("white", (0, 0, -2.5), (0.12, 2.7, 2.5), (2, 1), [(-1.6, -0.6, 0, 2.1)])
    model.ground(60)
    model.table(-2, -1)
    lights, view = sun((-1, -0.6, 0.2), 10) + sky(2), ((-4.6, 1.5, 2), (0, 1.1, -1.5))
    yield Building("a back room, lit through a door", model, lights, 14, [view])

    model = Model()
    model.room((12, 6, 7), 0.3, roof=[(x, x + 1, -1, 1) for x in range(-10, 11, 4)])
    for x, z in ((x, z) for x in range(-8, 9, 4) for z in (-3.5, 3)):
        model.box("white", (x, 0, z), (x + 0.4, 6, z + 0.4))
    model.ground(400)
    model.table(-6, 0)
    lights, view = sun((0.3, -1, -0.35), 10) + sky(2), ((-11, 1.7, 1.5), (5, 2.2, -2))
    yield Building("a hall with six skylights, on 800 m of ground", model, lights, 3, [view])

    model = Model()
    model.room((2, 2.6, 3), 0.25, right=[(-1.5, 0, 0.9, 2.1)])
    model.box("white", (6, -0.1, -10), (12, 8, 10))
    model.ground(100)
    model.table(0, -1)
    lights, view = sun((0.6, -1, 0.2), 20), ((-1.2, 1.5, 2.7), (0.8, 1.1, -3))
    yield Building("a room lit only by a sunny wall across the street", model, lights, 10, [view])

    model = Model()
    model.room((2.5, 2.6, 3), 0.1)
    model.table(1, -2)
    for step in range(24):
        rim = [(step, 0.2, 1.1), (step + 1, 0.2, 1.1), (step + 1, 0.1, 1.4), (step, 0.1, 1.4)]
        turned = [(math.pi * at / 12, radius, y) for at, radius, y in rim]
        model.quad("white", [(1 + r * math.cos(a), y, r * math.sin(a) - 2) for a, r, y in turned])
    lights = '[[light]]\ntype = "point"\nposition = [1, 1.25, -2]\nintensity = [10, 10, 10]\n'
    view = ((-1.2, 1.5, 2.7), (0.5, 1.2, -3))
    yield Building("a lamp in an open shade", model, lights, 2, [view])

    model = Model()
    model.room((2, 2.6, 3), 0.2, back=[(-1.2, 1.2, 0.8, 2.2)])
    model.ground(80)
    model.table(0, -1)
    for y in (0.82 + 0.078 * slat for slat in range(18)):
        edge = [(1.2, y + 0.035, -3.07), (-1.2, y + 0.035, -3.07)]
        model.quad("white", [(-1.2, y, -3), (1.2, y, -3), *edge])
    lights, view = sun((0.4, -0.6, 1), 8) + sky(1.5), ((-1.2, 1.5, 2.2), (0.2, 1.1, -3))
    yield Building("sun through blinds", model, lights, 2, [view])

    model = Model()
    model.box("white", (-20, 0, -20), (20, 0, 20))
    model.box("white", (-3, 0, -2.2), (3, 2.5, -2))
    model.table(0, 0)
    model.box("red", (-1.9, 0.04, -0.2), (-1, 0.5, 0.5))
    model.box("wood", (1, 0.03, 0.2), (2, 0.06, 1))
    model.box("blue", (-0.8, 0.02, 1.2), (0.8, 0.06, 1.24))
    view = ((0.6, 1.3, 3.8), (0, 0.2, 0))
    yield Building("a yard under an overcast sky, with low things", model, sky(1), 1.2, [view])


def stills(folder: Path) -> str:
    rows = []
    for building in buildings():
        scene, still = building.write(folder), folder / "still.exr"
        lightwire("render", scene, "--size", SIZE, "-o", still)
        decibels, energy = score(still, ground_truth(scene, SIZE, 0, SAMPLES), scene)
        rows.append([building.name, f"{decibels:.1f}", f"{energy:.3f}"])
    return table(["building", "dB", "energy"], rows)


def write_walk(folder: Path) -> Path:
    """From the street, through a door and into a room."""
    model = Model()
    model.room((2.5, 2.6, 3), 0.2, right=[(-1.2, -0.2, 1, 2)], front=[(-0.5, 0.5, 0, 2.1)])
    model.ground(100)
    model.table(0, -1.5)
    path: list[tuple[Point, Point]] = [
        ((2, 1.6, 10), (0, 1.2, 0)),
        ((0, 1.6, 4), (0, 1.3, -3)),
        ((-0.5, 1.5, 1.5), (1, 1.1, -3)),
    ]
    return Building("", model, sun((-1, -0.7, -0.1), 5) + sky(1), 2, path).write(folder)


def walk(folder: Path) -> str:
    """The film beside stills along its way."""
    scene = write_walk(folder)
    pictures = still, source, video = [folder / it for it in ("a.png", "a.y4m", "a.mp4")]
    rows = []
    for seconds in (0.5, 2, 3, 4):
        flags = ["render", scene, "--size", SIZE, "--tone-map", "clip"]
        lightwire(*flags, "--start", seconds, "-o", still)
        lightwire(*flags, "--frames", int(seconds * FPS) + 1, "--source", source, "-o", video)
        truth = ground_truth(scene, SIZE, seconds, SAMPLES)
        rows.append([seconds, *(f"{score(it, truth, scene)[0]:.1f}" for it in pictures)])
    return table(["second", "still, dB", "film before coding", "decoded at QP 26"], rows)


def flicker(folder: Path) -> str:
    """How the error changes from frame to frame, against a film at QP 6 that keeps no pixels."""
    scene, source = write_walk(folder), folder / "a.y4m"
    flags = ["render", scene, "--size", SIZE, "--tone-map", "clip", "--frames", 4 * FPS]
    films = []
    for more in ([], ["--qp", "6", "--reuse", "off"]):
        lightwire(*flags, *more, "--source", source, "-o", folder / "a.mp4")
        films.append(luma(source, (WIDTH, HEIGHT)))
    errors = (films[0] - films[1]).reshape(-1, HEIGHT // 16, 16, WIDTH // 16, 16).mean((2, 4))
    rows = []
    for name, means in (("whole picture", errors.mean((1, 2))), ("16x16 blocks", errors)):
        changes = np.abs(np.diff(means, axis=0))
        rows.append([name, *(f"{it:.2f}" for it in np.percentile(changes, [50, 99, 100]))])
    return table(["change in luma codes", "median", "99th percentile", "largest"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stills, walk, flicker)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    run_parts(parser, parts, parser.parse_args().parts)
