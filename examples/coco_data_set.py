"""Renders boxes and pyramids from random poses under random lamps, with labels in COCO's form."""

import argparse
import json
from pathlib import Path
from typing import Any

import lightwire as lw
import numpy as np
from numpy.typing import NDArray
from PIL import Image

CORNERS = np.array([[x, y, z] for x in (-0.3, 0.3) for y in (0, 0.6) for z in (-0.3, 0.3)])
SIDES = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
TRIANGLES = [corners for a, b, c, d in SIDES for corners in ([a, b, c], [a, c, d])]
TAPER = np.where(CORNERS[:, 1:2] > 0, [0.05, 1, 0.05], 1)
SHAPES = {"box": CORNERS, "pyramid": CORNERS * TAPER}
NAMES = [f"{shape} {number}" for shape in SHAPES for number in range(4)]
# Things stand in cells of a grid, so that none overlap.
CELLS = np.array([[x, 0, z] for x in (-1.5, -0.5, 0.5, 1.5) for z in (-1, 0, 1)])


def new_stage() -> lw.Stage:
    scene = lw.Scene(sky=0.3, exposure=1, camera=lw.Camera((0, 3, 5), (0, 0, 0)))
    scene.add("floor", lw.Mesh(CORNERS * [20, 0.1, 20] - [0, 0.06, 0], TRIANGLES))
    meshes = {shape: lw.Mesh(vertices, TRIANGLES) for shape, vertices in SHAPES.items()}
    for name, cell in zip(NAMES, CELLS, strict=False):
        scene.add(name, meshes[name.split()[0]], cell)
    scene.add_light("lamp", type="point", position=(0, 4, 0), intensity=30)
    return lw.Stage(scene)


def shuffle(stage: lw.Stage, random: np.random.Generator) -> lw.Camera:
    halves = random.uniform(0, np.pi, (len(NAMES), 1))
    turns = np.sin(halves) * [0, 1, 0, 0] + np.cos(halves) * [0, 0, 0, 1]
    stage.set_poses(NAMES, np.hstack([random.permutation(CELLS)[: len(NAMES)], turns]))
    lamp = {"position": random.uniform([-3, 2, -3], [3, 5, 3]), "intensity": random.uniform(15, 40)}
    colors = {name: {"material": {"color": random.uniform(0.05, 0.9, 3)}} for name in NAMES}
    stage.patch({"objects": colors, "lights": {"lamp": lamp}})
    angle = random.uniform(0, 2 * np.pi)
    return lw.Camera((5 * np.sin(angle), random.uniform(1, 4), 5 * np.cos(angle)), (0, 0.2, 0), 40)


def describe(mask: NDArray[np.bool_]) -> dict[str, Any]:
    """The mask is the lengths of its runs down the columns, from one of zeros."""
    y, x = np.nonzero(mask)
    changes = np.flatnonzero(np.diff(mask.T.ravel(), prepend=False))
    counts = np.diff(changes, prepend=0, append=mask.size).tolist()
    return {
        "segmentation": {"size": mask.shape, "counts": counts},
        "bbox": [int(it) for it in (x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1)],
        "area": len(x),
        "iscrowd": 0,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("--pictures", type=int, default=100)
    parser.add_argument("--size", type=int, nargs=2, default=[640, 480])
    args = parser.parse_args()
    args.folder.mkdir(parents=True)
    stage, random, (width, height) = new_stage(), np.random.default_rng(1), args.size
    view, categories = stage.view((width, height)), {it: n + 1 for n, it in enumerate(SHAPES)}
    images: list[dict[str, Any]] = []
    labels: list[dict[str, Any]] = []
    for number in range(args.pictures):
        frame = view.render(shuffle(stage, random), outputs=("color", "object"))
        file_name = f"{number:06}.png"
        Image.fromarray(frame.color).save(args.folder / file_name)
        images.append({"id": number, "file_name": file_name, "width": width, "height": height})
        for index, name in enumerate(frame.object_names):
            if name in NAMES and (mask := frame.object == index).any():
                ids = {"id": len(labels) + 1, "image_id": number}
                labels.append(ids | {"category_id": categories[name.split()[0]]} | describe(mask))
    kinds = [{"id": number, "name": name} for name, number in categories.items()]
    document = {"images": images, "annotations": labels, "categories": kinds}
    (args.folder / "labels.json").write_text(json.dumps(document))


if __name__ == "__main__":
    main()
