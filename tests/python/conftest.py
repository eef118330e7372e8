"""One small scene from arrays, which the tests of the installed wheel share."""

from pathlib import Path

import lightwire as lw
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
SIZE = (160, 120)
CAMERA = lw.Camera(position=(1, 2, 5), target=(0, 0.4, 0), fov_y=40)
FLOOR = np.array([[-3, 0, -3], [-3, 0, 3], [3, 0, 3], [3, 0, -3]], float), [[0, 1, 2], [0, 2, 3]]
PYRAMID = (
    np.array([[-0.5, 0, -0.5], [-0.5, 0, 0.5], [0.5, 0, 0.5], [0.5, 0, -0.5], [0, 1.2, 0]]),
    [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
)
PLACES = {"left": (-1, 0, 0), "right": (0.8, 0, 0.6)}


def new_stage():
    scene = lw.Scene(sky=0.2, exposure=1, camera=CAMERA)
    scene.add("floor", lw.Mesh(*FLOOR, material={"color": 0.6}))
    pyramid = lw.Mesh(*PYRAMID, material={"color": (0.7, 0.2, 0.1)})
    scene.add_instances(list(PLACES), pyramid, np.array(list(PLACES.values())))
    scene.add_light("lamp", type="point", position=(2, 3, 2), intensity=20)
    return lw.Stage(scene)


def psnr(first, second):
    return 10 * np.log10(255**2 / max(np.mean((first.astype(float) - second) ** 2), 1e-9))


@pytest.fixture(scope="session")
def stage():
    """No test changes it."""
    return new_stage()
