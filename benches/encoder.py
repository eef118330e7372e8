"""The encoder against x264, on footage and on rendered scenes, and its rate control."""

import math
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from support import LIGHTWIRE, ROOT, lightwire, read_stats, table
from support.pictures import raw_frames
from support.scenes import ATRIUM, BUSY_BOX, HALL, OFFICE, argument_parser, scene

SCENES = [ATRIUM, HALL, OFFICE, BUSY_BOX]
QPS = [22, 27, 32, 37]
PRESETS = ["veryfast", "medium"]
WIDTH, HEIGHT, FPS = 640, 360, 30
BUFFER_FRAMES = 4
X264_OPTIONS = ["--tune", "psnr,zerolatency", "--ipratio", "1", "--keyint", "infinite"]
X264_OPTIONS += ["--threads", "1"]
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


def planes(path: Path, pixels: int) -> Frames:
    """One row of I420 per frame."""
    return raw_frames(path, "yuv420p").reshape(-1, pixels * 3 // 2)


def judge(stream: Path, source: Path, size: int, milliseconds: float) -> Point:
    """PSNR is that of the mean squared error over all frames."""
    with source.open("rb") as file:
        pixels = math.prod(int(tag[1:]) for tag in file.readline().split()[1:3])
    errors = np.square(planes(stream, pixels).astype(np.float32) - planes(source, pixels))
    parts = np.split(errors, [pixels, pixels * 5 // 4], axis=1)
    y, u, v = (10 * np.log10(255**2 / part.mean()) for part in parts)
    return Point(size, y, (6 * y + u + v) / 8, milliseconds)


def ours(command: Sequence[object], qp: int, source: Path) -> Point:
    """The time is that of the encoder's kernels and of entropy coding, in the median frame."""
    stream, stats = source.with_suffix(".h264"), source.with_suffix(".jsonl")
    lightwire(*command, "-o", stream, "--encoder", "wgsl", "--qp", qp, "--stats", stats)
    times = [frame["ms"]["encode"] + frame["ms"]["entropy"] for frame in read_stats(stats)]
    return judge(stream, source, stream.stat().st_size, float(np.median(times)))


def of_scene(name: str, frames: int, source: Path) -> list[object]:
    """A default stream. Its pictures follow its QP, so x264 gets those of each."""
    size = f"{WIDTH}x{HEIGHT}"
    return ["render", scene(name), "--size", size, "--frames", frames, "--source", source]


def of_footage(name: str, frames: int, source: Path) -> list[object]:
    options = ["-frames:v", str(frames), "-pix_fmt", "yuv420p", "-y"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", name, *options, source], check=True)
    return ["encode", source]


def x264(preset: str, qp: int, source: Path) -> Point:
    """The time is by x264's own clock, which leaves out its start-up."""
    stream = source.with_suffix(".264")
    command = ["x264", "--preset", preset, *X264_OPTIONS, "--qp", str(qp), "--no-progress"]
    run = subprocess.run([*command, "-o", stream, source], check=True, capture_output=True)
    rate = float(re.findall(rb"([\d.]+) fps,", run.stderr)[-1])
    # x264 writes its version and options into the stream. They do not count against it.
    data = stream.read_bytes()
    banner = data.index(b"\x00\x00\x01", data.index(SEI) + len(SEI)) - data.index(SEI)
    return judge(stream, source, len(data) - banner, 1000 / rate)


def curves_of(
    name: str, frames: int, prepare: Callable[[str, int, Path], list[object]]
) -> dict[str, Curve]:
    curves: dict[str, Curve] = {coder: [] for coder in ["ours", *PRESETS]}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "source.y4m"
        command = prepare(name, frames, source)
        for qp in QPS:
            curves["ours"].append(ours(command, qp, source))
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


def report(results: dict[str, dict[str, Curve]]) -> None:
    rows = []
    for name, curves in results.items():
        rates = [bd_rate(curves["ours"], curves[preset]) for preset in PRESETS]
        rates.append(bd_rate(curves["ours"], curves["medium"], "luma_psnr"))
        times = (np.mean([it.milliseconds_per_frame for it in one]) for one in curves.values())
        rows.append([name, *(f"{it:+.1f}%" for it in rates), *(f"{it:.1f}" for it in times)])
    header = ["BD-rate against", *PRESETS, "medium, luma alone", "ms a frame"]
    print(table(header + [f"{preset}, ms" for preset in PRESETS], rows), end="\n\n")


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
    parser.add_argument("--scenes", nargs="*", default=SCENES)
    parser.add_argument("--footage", nargs="+", default=[], metavar="VIDEO")
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--no-rate-control", action="store_true")
    arguments = parser.parse_args()
    clips = {Path(it).name: curves_of(it, arguments.frames, of_footage) for it in arguments.footage}
    results = {name: curves_of(name, arguments.frames, of_scene) for name in arguments.scenes}
    report(clips | results)
    if not arguments.no_rate_control:
        # Each scene gets about the rate that it took at QP 27.
        bytes_at_27 = {name: curves["ours"][1].bytes for name, curves in results.items()}
        seconds = arguments.frames / FPS
        rates = {name: int(round(size * 8 / seconds, -4)) for name, size in bytes_at_27.items()}
        report_rate_control(rates)


if __name__ == "__main__":
    main()
