"""Load time and memory for ten copies of Crytek Sponza (2.6 million triangles) against one."""

import argparse
import json
import tempfile
from pathlib import Path

from support import SHARED, Cost, lightwire, table

MODEL = SHARED / "data/sponza-crytek/sponza.gltf"
TRIANGLES = 262_266
COPIES = 10
MOST_GROWTH = 12

VIEW = """
[[light]]
type = "directional"
direction = [0.25, -1, 0.18]
irradiance = [3.6, 3.3, 2.8]

[sky]
radiance = [1.3, 1.5, 1.9]

[camera]
fov_y = 55
exposure = 6
keys = [{ time = 0, position = [-10, 2, 0], target = [10, 4, 0] }]
"""


def scene_file(copies: int) -> str:
    """The copies stand in rows of five. Each is read and stored anew, but they share images."""
    places = ([32 * (copy % 5), 0, 20 * (copy // 5)] for copy in range(copies))
    models = (f"[[model]]\nfile = {json.dumps(str(MODEL))}\nposition = {at}\n" for at in places)
    return "\n".join(models) + VIEW


def best_of(runs: int, scene: Path, size: str) -> Cost:
    """One frame of video, from the start of the process to its end."""
    output = scene.with_suffix(".h264")
    costs = [
        lightwire("render", scene, "-o", output, "--size", size, "--frames", 1) for _ in range(runs)
    ]
    return min(costs, key=lambda cost: cost.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    if not MODEL.is_file():
        raise SystemExit(f"this benchmark needs {MODEL}")

    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, COPIES):
            scene = Path(folder, f"{copies}.toml")
            scene.write_text(scene_file(copies))
            # At the smallest size, a frame costs next to nothing beyond loading.
            load, frame = best_of(runs, scene, "16x16"), best_of(runs, scene, "640x360")
            figures.append([load.seconds, load.cpu_seconds, frame.seconds, frame.peak_megabytes])

    growth = [large / small for small, large in zip(*figures, strict=True)]
    header = ["triangles", "load, s", "load, CPU s", "first 640x360 frame, s", "peak memory, MB"]
    rows = [
        [f"{copies * TRIANGLES:,}", *(f"{value:.1f}" for value in row[:3]), f"{row[3]:.0f}"]
        for copies, row in zip((1, COPIES), figures, strict=True)
    ]
    print(table(header, [*rows, ["ratio", *(f"{ratio:.1f}" for ratio in growth)]]))
    if max(growth) > MOST_GROWTH:
        raise SystemExit(f"a cost grew more than {MOST_GROWTH} times")


if __name__ == "__main__":
    main()
