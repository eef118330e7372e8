"""Load time and memory for ten copies of a building against one."""

import tempfile
from pathlib import Path

from support import Cost, lightwire, table
from support.scenes import ATRIUM, ATRIUM_21, SCENES, argument_parser, write_scene

COPIES = 10
MOST_GROWTH = 12


def write_copies(copies: int, path: Path) -> Path:
    """They stand in rows of five. Each is read and stored anew, but they share images."""
    places = ([34 * (copy % 5), 0, 20 * (copy // 5)] for copy in range(copies))
    models = [SCENES[ATRIUM_21]["model"][0] | {"position": at} for at in places]
    return write_scene(path, SCENES[ATRIUM] | {"model": models})


def best_of(runs: int, scene: Path, size: str) -> Cost:
    """One frame of video, from the start of the process to its end."""
    output = scene.with_suffix(".h264")
    costs = [
        lightwire("render", scene, "-o", output, "--size", size, "--frames", 1) for _ in range(runs)
    ]
    return min(costs, key=lambda cost: cost.seconds)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs

    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, COPIES):
            scene = write_copies(copies, Path(folder, f"{copies}.toml"))
            # At the smallest size, a frame costs next to nothing beyond loading.
            load, frame = best_of(runs, scene, "16x16"), best_of(runs, scene, "640x360")
            figures.append([load.seconds, load.cpu_seconds, frame.seconds, frame.peak_megabytes])

    growth = [large / small for small, large in zip(*figures, strict=True)]
    header = ["copies", "load, s", "load, CPU s", "first 640x360 frame, s", "peak memory, MB"]
    rows = [
        [str(copies), *(f"{value:.1f}" for value in row[:3]), f"{row[3]:.0f}"]
        for copies, row in zip((1, COPIES), figures, strict=True)
    ]
    print(table(header, [*rows, ["ratio", *(f"{ratio:.1f}" for ratio in growth)]]))
    if max(growth) > MOST_GROWTH:
        raise SystemExit(f"a cost grew more than {MOST_GROWTH} times")


if __name__ == "__main__":
    main()
