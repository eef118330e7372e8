"""Flicker, trails, time and memory when things move, and when they do not."""

from pathlib import Path

from support import lightwire, read_stats, table
from support.pictures import colors, psnr
from support.scenes import ATRIUM, BOX, BUSY_BOX, scene

SIZE = (512, 512)
FRAMES = 31


def report(folder: Path) -> str:
    moving, source, stats = scene(BUSY_BOX), folder / "source.y4m", folder / "stats"
    flags = ["--qp", 28, "--stats", stats, "-o", folder / "video.mp4"]

    def frame_ms(path: Path) -> float:
        lightwire(
            "render", path, *flags, "--size", "512x512", "--frames", FRAMES, "--source", source
        )
        return float(
            sum(sum(frame["ms"].values()) for frame in read_stats(stats)[1:]) / (FRAMES - 1)
        )

    still_ms, moving_ms = frame_ms(scene(BOX)), frame_ms(moving)
    lightwire("render", moving, "--size", "512x512", "--start", 1, "-o", folder / "still.png")
    mid_run = psnr(colors(source, SIZE)[-1], colors(folder / "still.png", SIZE)[0])

    # From its last key on, the camera rests.
    lightwire("render", scene(ATRIUM), *flags, "--start", 4, "--frames", 45)
    sizes = [frame["bytes"] for frame in read_stats(stats)]

    small = ["--size", "64x64", "--anchors", 256, "-o", folder / "long.mp4"]
    # The first run compiles shaders, which takes memory of its own.
    peaks = [
        lightwire("render", moving, *small, "--frames", frames).peak_megabytes
        for frames in (20, 200, 2000)
    ]
    rows = [
        [
            f"a resting view of {ATRIUM}: frames 10 and 44 against the key frame",
            f"{sizes[10] / sizes[0]:.2%}, {sizes[44] / sizes[0]:.2%}",
        ],
        [f"{BUSY_BOX}: frame 30 against a finished still", f"{mid_run:.1f} dB"],
        [
            f"a frame of {BUSY_BOX} against one of {BOX}, 512x512",
            f"{moving_ms:.0f} / {still_ms:.0f} ms = {moving_ms / still_ms:.1f}",
        ],
        [
            f"{BUSY_BOX} at 64x64: peak memory after 200 and 2,000 frames",
            f"{peaks[1]:.0f}, {peaks[2]:.0f} MB",
        ],
    ]
    return table(["at QP 28", "result"], rows)
