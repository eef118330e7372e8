"""The encoder against x264 and against its own motion search, and its rate control."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from support import LIGHTWIRE, ROOT, lightwire, read_stats, table
from support.pictures import raw_frames
from support.scenes import ATRIUM, BUSY_BOX, HALL, OFFICE, argument_parser, scene

CAMERA_ONLY = [ATRIUM, HALL, OFFICE]
SCENES = [*CAMERA_ONLY, BUSY_BOX]
QPS = [22, 27, 32, 37]
PRESETS = ["ultrafast", "veryfast", "medium"]
WIDTH, HEIGHT, FPS = 640, 360, 30
BUFFER_FRAMES = 4
X264_OPTIONS = ["--tune", "psnr,zerolatency", "--ipratio", "1", "--keyint", "infinite"]
SEI = b"\x00\x00\x01\x06"

Frames = NDArray[np.uint8]


@dataclass(frozen=True)
class Point:
    """One encoding of one clip."""

    bytes: int
    luma_psnr: float
    # Of Y, U and V, weighted 6:1:1.
    psnr: float
    milliseconds_per_frame: float


Curve = list[Point]


def planes(path: Path) -> Frames:
    """One row of I420 per frame."""
    return raw_frames(path, "yuv420p").reshape(-1, WIDTH * HEIGHT * 3 // 2)


def judge(stream: Path, source: Path, size: int, milliseconds: float) -> Point:
    """PSNR is that of the mean squared error over all frames."""
    errors = np.square(planes(stream).astype(np.float32) - planes(source))
    parts = np.split(errors, [WIDTH * HEIGHT, WIDTH * HEIGHT * 5 // 4], axis=1)
    y, u, v = (10 * np.log10(255**2 / part.mean()) for part in parts)
    return Point(size, y, (6 * y + u + v) / 8, milliseconds)


def render(name: str, frames: int, stream: Path, *options: object) -> None:
    fixed = ["--size", f"{WIDTH}x{HEIGHT}", "--threshold", "2%", "--aq", "off", "--encoder", "wgsl"]
    fixed += ["--reuse", "off", "--plain-cuts"]
    lightwire("render", scene(name), "-o", stream, "--frames", frames, *fixed, *options)


def ours(name: str, frames: int, qp: int, motion: str, source: Path) -> Point:
    """Render and encode. The time is that of the encoder's kernels and of entropy coding."""
    stream, stats = source.with_suffix(".h264"), source.with_suffix(".jsonl")
    options = ["--qp", qp, "--motion", motion, "--source", source, "--stats", stats]
    render(name, frames, stream, *options)
    times = [frame["ms"]["encode"] + frame["ms"]["entropy"] for frame in read_stats(stats)]
    return judge(stream, source, stream.stat().st_size, float(np.mean(times)))


def x264(preset: str, qp: int, source: Path) -> Point:
    """The time is the best of three by x264's own clock, which leaves out its start-up."""
    stream = source.with_suffix(".264")
    command = ["x264", "--preset", preset, *X264_OPTIONS, "--qp", str(qp), "--no-progress"]
    rates = []
    for _ in range(3):
        run = subprocess.run([*command, "-o", stream, source], check=True, capture_output=True)
        rates.append(float(re.findall(rb"([\d.]+) fps,", run.stderr)[-1]))
    # x264 writes its version and options into the stream. They do not count against it.
    data = stream.read_bytes()
    banner = data.index(b"\x00\x00\x01", data.index(SEI) + len(SEI)) - data.index(SEI)
    return judge(stream, source, len(data) - banner, 1000 / max(rates))


def curves_of(name: str, frames: int, folder: Path) -> dict[str, Curve]:
    source, again = folder / "source.y4m", folder / "again.y4m"
    curves: dict[str, Curve] = {coder: [] for coder in ["renderer", "search", *PRESETS]}
    for qp in QPS:
        curves["renderer"].append(ours(name, frames, qp, "renderer", source))
        curves["search"].append(ours(name, frames, qp, "search", again))
        if source.read_bytes() != again.read_bytes():
            raise SystemExit(f"{name}: the two motion sources were given different frames")
        for preset in PRESETS:
            curves[preset].append(x264(preset, qp, source))
    return curves


def bd_rate(curve: Curve, anchor: Curve, psnr: str = "psnr") -> float:
    """Bjøntegaard's mean difference in bits at equal PSNR, in percent."""
    qualities = [[getattr(point, psnr) for point in points] for points in (curve, anchor)]
    shared = np.linspace(max(map(min, qualities)), min(map(max, qualities)), 100)
    own, theirs = (
        np.polyval(np.polyfit(quality, np.log([point.bytes for point in points]), 3), shared)
        for quality, points in zip(qualities, (curve, anchor), strict=True)
    )
    return float(100 * np.expm1(np.mean(own - theirs)))


def with_mean(rows: dict[str, list[float]]) -> dict[str, list[float]]:
    return {**rows, "mean": np.mean(list(rows.values()), axis=0).tolist()}


def report_bits(results: dict[str, dict[str, Curve]]) -> None:
    anchors = [*PRESETS, "search"]
    rows = {
        name: [bd_rate(curves["renderer"], curves[anchor]) for anchor in anchors]
        + [bd_rate(curves["renderer"], curves["medium"], "luma_psnr")]
        for name, curves in results.items()
    }
    header = ["BD-rate against", *anchors, "medium, luma alone"]
    still = [row for name, row in rows.items() if name in CAMERA_ONLY]
    rows = with_mean(rows)
    if still:
        rows["mean where only the camera moves"] = np.mean(still, axis=0).tolist()
    cells = [[name, *(f"{rate:+.1f}%" for rate in row)] for name, row in rows.items()]
    print(table(header, cells), end="\n\n")


def report_times(results: dict[str, dict[str, Curve]]) -> None:
    rows = {
        name: [
            float(np.mean([point.milliseconds_per_frame for point in curves[coder]]))
            for coder in ["renderer", "search", "veryfast"]
        ]
        for name, curves in results.items()
    }
    header = ["ms a frame", "renderer", "search", "veryfast", "saved", "times veryfast"]
    cells = [
        [name, f"{own:.1f}", f"{search:.1f}", f"{theirs:.2f}"]
        + [f"{1 - own / search:.0%}", f"{own / theirs:.1f}"]
        for name, (own, search, theirs) in with_mean(rows).items()
    ]
    print(table(header, cells), end="\n\n")


def worst_window(sizes: Sequence[int], rate: int, frames: int) -> float:
    """The largest departure from `rate` over any run of so many frames."""
    rates = np.convolve(sizes, np.ones(frames), "valid") * 8 * FPS / frames
    return float(np.abs(rates / rate - 1).max())


def fullest_buffer(sizes: Sequence[int], rates: Sequence[int]) -> float:
    """The largest backlog of a leaky bucket, as a share of its size."""
    backlog = fullest = 0.0
    for size, rate in zip(sizes, rates, strict=True):
        backlog += 8 * size
        fullest = max(fullest, backlog / (BUFFER_FRAMES * rate / FPS))
        backlog = max(backlog - rate / FPS, 0)
    return fullest


def frames_to_follow(sizes: Sequence[int], rate: int) -> int | str:
    """The first frame that starts a second in which any ten frames are within 15% of `rate`."""
    starts = range(len(sizes) - FPS)
    return next((n for n in starts if worst_window(sizes[n : n + FPS], rate, 10) < 0.15), "never")


def report_rate_control(rates: dict[str, int]) -> None:
    """Two and a half seconds at a rate, then a second and a half at half of it."""
    profile = ["--release"] if LIGHTWIRE.parent.name == "release" else []
    example = ["cargo", "run", "--quiet", *profile, "--example", "halve_bitrate", "--"]
    rows = []
    for name, rate in rates.items():
        command = [*example, str(scene(name)), str(rate), "75", "45"]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT).stdout
        sizes = [int(line.split()[-1]) for line in output.splitlines()]
        error = worst_window(sizes[:75], rate, 2 * FPS)
        fullest = fullest_buffer(sizes, [rate] * 75 + [rate // 2] * 45)
        follows = frames_to_follow(sizes[75:], rate // 2)
        rows.append([name, rate // 1000, f"{error:.1%}", f"{fullest:.0%}", follows])
    header = ["constant rate", "kbit/s", "worst 2 s", "fullest buffer", "frames to follow a half"]
    print(table(header, rows))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--scenes", nargs="+", default=SCENES)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--no-rate-control", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Fills the driver's shader cache, so that compiling does not count as encoding.
        for motion in ["renderer", "search"]:
            render(arguments.scenes[0], 2, folder / "warm.h264", "--motion", motion)
        results = {name: curves_of(name, arguments.frames, folder) for name in arguments.scenes}
    report_bits(results)
    report_times(results)
    if not arguments.no_rate_control:
        # Each scene gets about the rate that it took at QP 27.
        bytes_at_27 = {name: curves["renderer"][1].bytes for name, curves in results.items()}
        seconds = arguments.frames / FPS
        rates = {name: int(round(size * 8 / seconds, -4)) for name, size in bytes_at_27.items()}
        report_rate_control(rates)


if __name__ == "__main__":
    main()
