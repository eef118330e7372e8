"""Measurements through a running server."""

import json
from collections.abc import Callable
from statistics import fmean, median
from time import perf_counter, sleep

from support.scenes import Table

from .inputs import Word
from .scale import Size
from .server import Server, serve
from .turn import SETTLING_FRAMES, Timing, Turn, gaps
from .viewer import Viewer

# However slow the device is, each viewer is watched for so many frames.
LEAST_FRAMES = 3
REQUESTS = 3


def time_first_picture(turn: Turn, size: Size, *words: Word) -> Timing:
    """From the server's launch to a viewer's first frame."""
    with serve(turn, size, *words) as server:
        first = server.join().frame(0)
    return Timing(first.at - server.process.started, server.process.peak_megabytes)


def time_viewers(turn: Turn, size: Size, count: int, *words: Word, layers: float = 0) -> Timing:
    """The time between one viewer's frames, while all of them move."""
    with serve(turn, size, *words, *(["--layered"] if layers else [])) as server:
        viewers = [server.join(phase, layers=layers) for phase in range(count)]
        for viewer in viewers:
            viewer.frame(SETTLING_FRAMES)
        firsts = [len(viewer.frames) - 1 for viewer in viewers]
        sleep(turn.scale.watch_seconds)
        # Each waits for one more frame, so that a stall at the end is seen too.
        lasts = [
            max(len(viewer.frames), first + LEAST_FRAMES)
            for viewer, first in zip(viewers, firsts, strict=True)
        ]
        for viewer, last in zip(viewers, lasts, strict=True):
            viewer.frame(last)
        watched = [viewer.frames[first:] for viewer, first in zip(viewers, firsts, strict=True)]
    frames = [frame for each in watched for frame in each]
    waits = [gap for each in watched for gap in gaps([frame.at for frame in each])]
    return Timing(
        fmean(waits),
        server.process.peak_megabytes,
        start=max(viewer.frames[0].at for viewer in viewers) - server.process.started,
        worst=max(waits),
        details={
            "most_fps": server.fps,
            "latency": median(frame.latency for frame in frames),
            "qp": median(frame.header["qp"] for frame in frames),
            "frame_bytes": fmean(len(frame.data) for frame in frames),
            "layered_share": fmean("base" in frame.header for frame in frames),
            "stream": viewers[0].frames[0].header["stream"],
        },
    )


def settled_viewer(server: Server) -> Viewer:
    viewer = server.join()
    viewer.frame(SETTLING_FRAMES)
    return viewer


def show_patch(server: Server, viewer: Viewer, patch: Table) -> tuple[float, float]:
    """The times until it is answered, and until it is in the picture."""
    body, sent = json.dumps(patch).encode(), perf_counter()
    revision = json.loads(server.request("PATCH", "/scene", body))["revision"]
    answered = perf_counter()
    shown = viewer.until(lambda header: header.get("revision", -1) >= revision)
    return answered - sent, shown.at - sent


def time_patches(turn: Turn, size: Size, patch: Callable[[int], Table], *words: Word) -> Timing:
    """From sending a patch to the frame that shows it. `patch` gives the one for each step."""
    with serve(turn, size, *words, "--control") as server:
        viewer = settled_viewer(server)
        times = [show_patch(server, viewer, patch(step)) for step in range(turn.scale.patches)]
    answers, pictures = zip(*times, strict=True)
    return Timing(
        median(pictures),
        server.process.peak_megabytes,
        start=viewer.frames[0].at - server.process.started,
        worst=max(pictures),
        details={
            "answer": median(answers),
            "longest_gap": max(gaps([frame.at for frame in viewer.frames[SETTLING_FRAMES:]])),
        },
    )


def time_requests(turn: Turn, size: Size, path: str, *words: Word) -> Timing:
    """The answer to `path`, in which `{size}` is the picture's and `{step}` counts requests."""
    with serve(turn, size, *words) as server:
        times = [perf_counter()]
        for step in range(REQUESTS):
            server.request("GET", path.format(size=turn.scale.size(size), step=step))
            times.append(perf_counter())
    return Timing(
        median(gaps(times)),
        server.process.peak_megabytes,
        start=times[1] - server.process.started,
        worst=max(gaps(times)),
    )
