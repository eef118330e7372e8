"""A program that times one use of the Python package, and prints the seconds of each frame."""

import json
import sys
from collections.abc import Callable
from time import perf_counter

import lightwire as lw
import numpy as np


def step_of(case: str, scene: str, size: tuple[int, int]) -> Callable[[int], object]:
    stage = lw.Stage(scene)
    view, home = stage.view(size), stage.camera
    start, target = np.array(home.position), np.array(home.target)

    def on_path(frame: int) -> lw.Camera:
        return lw.Camera(start + (target - start) * frame / 300, target, home.fov_y)

    def anywhere(frame: int) -> lw.Camera:
        share, angle = 0.8 * (0.618 * frame % 1), 2.4 * frame
        position = start + (target - start) * share
        return lw.Camera(position, position + (np.cos(angle), 0.1, np.sin(angle)), home.fov_y)

    if case == "encoder":
        encoder, picture = lw.Encoder(size), view.render(home).color
        return lambda frame: encoder.encode(np.roll(picture, frame, 1))
    if case == "depth":
        return lambda frame: view.render(on_path(frame), ("depth", "object"))
    return lambda frame: view.render((anywhere if case == "jumps" else on_path)(frame))


def main() -> None:
    case, scene, size, frames = sys.argv[1:]
    width, height = map(int, size.split("x"))
    step, seconds = step_of(case, scene, (width, height)), []
    for frame in range(int(frames)):
        start = perf_counter()
        step(frame)
        seconds.append(perf_counter() - start)
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
