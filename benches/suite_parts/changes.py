"""What patches cost the frames of a plant, while its viewer moves."""

import json
import random
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from time import perf_counter

from support.scenes import Table

from .inputs import Word
from .live import settled_viewer, show_patch
from .scale import Size
from .server import Server, serve
from .turn import Timing, Turn, gaps
from .viewer import Viewer

USUAL_FRAMES = 5
# After a patch, so many frames pass before the next: enough for its light to be planned again.
PAUSE_FRAMES = 20
TORCH = {"type": "point", "position": (0, 3, 2), "intensity": 9}
KINDS: dict[str, Table] = {
    "move": {"objects": {"part0": {"position": (0.5, 1, 0)}}},
    "quaternion": {"objects": {"part1": {"rotation": (0.2, 0, 0, 1)}}},
    "own material": {"objects": {"part2": {"material": {"color": (0, 1, 0)}}}},
    "material": {"materials": {"paint0": {"color": (0.8, 0.1, 0.1)}}},
    "outline": {"objects": {"part3": {"outline": (1, 0.5, 0)}}},
    "hide": {"objects": {"part4": {"visible": False}}},
    "copy": {"objects": {"spare": {"copy_of": "part3", "position": (1, 0, 1)}}},
    "remove": {"objects": {"part5": None}},
    "sun": {"lights": {"sun": {"direction": (-0.3, -1, 0.5)}}},
    "new light": {"lights": {"torch": TORCH}},
    "remove light": {"lights": {"torch": None}},
    "sky": {"sky": {"radiance": 0.15}},
    "exposure": {"exposure": 1.5},
    "metal": {"objects": {"part6": {"material": {"metallic": 1, "roughness": 0.2}}}},
    "glass": {"objects": {"part7": {"material": {"transmission": 1, "roughness": 0}}}},
    "glow": {"objects": {"part8": {"material": {"emission": 5}}}},
    "section": {"sections": [{"point": (0, 1, 0), "normal": (0, 1, 0)}]},
}


def next_gaps(viewer: Viewer, count: int) -> list[float]:
    first = len(viewer.frames)
    viewer.frame(first + count)
    return gaps([frame.at for frame in viewer.frames[first : first + count + 1]])


def first_of_kind(server: Server, viewer: Viewer, patch: Table) -> Table:
    """Of the frames that arrive from a patch until it shows, and of those that follow."""
    usual, last = median(next_gaps(viewer, USUAL_FRAMES)), len(viewer.frames) - 1
    revision = json.loads(server.request("PATCH", "/scene", patch))["revision"]
    shown = viewer.until(lambda header: header.get("revision", -1) >= revision).header["frame"]
    viewer.frame(shown + PAUSE_FRAMES)
    waits = gaps([frame.at for frame in viewer.frames[last:]])
    longest = max(waits[: shown - last])
    return {
        "frames": shown - last,
        "longest": longest,
        "times_usual": longest / usual,
        "times_usual_later": max(waits[shown - last :]) / usual,
    }


def time_kinds(turn: Turn, size: Size, scene: Word) -> Timing:
    """The longest frame until a patch shows, for the first patch of each kind."""
    with serve(turn, size, scene, "--control") as server:
        viewer = settled_viewer(server)
        kinds = {kind: first_of_kind(server, viewer, patch) for kind, patch in KINDS.items()}
    longest = [it["longest"] for it in kinds.values()]
    return Timing(
        median(longest), server.process.peak_megabytes, worst=max(longest), details={**kinds}
    )


def time_control(turn: Turn, size: Size, scene: Word) -> Timing:
    """The first picture with `--control`, and whether it is the one without."""

    def first_picture(*flags: str) -> tuple[Timing, bytes]:
        with serve(turn, size, scene, *flags) as server:
            first = server.join(is_moving=False).frame(0)
        process = server.process
        return Timing(first.at - process.started, process.peak_megabytes), first.data

    (_, plain), (timing, controlled) = first_picture(), first_picture("--control")
    return replace(timing, details={"is_same": plain == controlled})


def bobbing(server: Server, parts: int) -> Iterator[Table]:
    objects = json.loads(server.request("GET", "/scene"))["objects"]
    places = {f"part{n}": objects[f"part{n}"]["position"] for n in range(parts)}
    started = perf_counter()
    while True:
        lift = abs((perf_counter() - started) % 2 - 1)
        yield {
            "objects": {name: {"position": (x, y + lift, z)} for name, (x, y, z) in places.items()}
        }


def time_movers(turn: Turn, size: Size, parts: int, scene: Word) -> Timing:
    """A frame's time while so many parts move in each."""
    with serve(turn, size, scene, "--control") as server:
        viewer, done = settled_viewer(server), threading.Event()
        still = median(next_gaps(viewer, USUAL_FRAMES))

        def move() -> None:
            for patch in bobbing(server, parts):
                server.request("PATCH", "/scene", patch)
                if done.wait(still / 2):
                    return

        mover = threading.Thread(target=move, daemon=True)
        mover.start()
        viewer.until(lambda header: header.get("revision", 0) > 1)
        waits = next_gaps(viewer, turn.scale.frames)
        done.set()
        mover.join()
    details: Table = {"still": still, "times_still": median(waits) / still}
    return Timing(median(waits), server.process.peak_megabytes, worst=max(waits), details=details)


def time_recolouring(turn: Turn, size: Size, parts: int, scene: Word) -> Timing:
    """The answer to a patch that gives each of so many parts a colour of its own."""

    def patch(step: int) -> Table:
        colors = ((n / parts, step % 2 * 0.7, 0.1) for n in range(parts))
        return {"objects": {f"part{n}": {"material": {"color": it}} for n, it in enumerate(colors)}}

    with serve(turn, size, scene, "--control") as server:
        viewer = settled_viewer(server)
        times = [show_patch(server, viewer, patch(step)) for step in range(turn.scale.patches)]
    answers, pictures = zip(*times, strict=True)
    details: Table = {"picture": median(pictures)}
    return Timing(
        median(answers), server.process.peak_megabytes, worst=max(answers), details=details
    )


def random_patches(seed: int) -> Iterator[Table]:
    """They change the first hundred parts, and add and remove a few copies and lights."""
    dice, present = random.Random(seed), set[str]()

    def three() -> list[float]:
        return [dice.random() for _ in range(3)]

    def toggled(name: str, values: Table) -> Table:
        present.symmetric_difference_update({name})
        return {name: values if name in present else None}

    while True:
        part, number = f"part{dice.randrange(100)}", dice.randrange(8)
        values = [
            {"position": [9 * it for it in three()]},
            {"material": dice.choice([None, {"color": three()}])},
            {"outline": dice.choice([None, three()])},
            {"visible": dice.random() < 0.5},
        ]
        match dice.randrange(8):
            case 0:
                yield {"objects": toggled(f"copy{number}", {"copy_of": part, "position": three()})}
            case 1:
                yield {"lights": toggled(f"torch{number}", TORCH)}
            case 2:
                yield {"sky": {"radiance": three()}}
            case _:
                yield {"objects": {part: dice.choice(values)}}


def resident_megabytes(server: Server) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def time_random_patches(turn: Turn, size: Size, count: int, scene: Word) -> Timing:
    """The mean answer to so many, and the memory after each fifth of them."""
    with serve(turn, size, scene, "--control") as server:
        viewer, megabytes, spent = settled_viewer(server), [], 0.0
        patches = random_patches(1)
        for _ in range(5):
            started = perf_counter()
            for _ in range(count // 5):
                server.request("PATCH", "/scene", next(patches))
            spent += perf_counter() - started
            next_gaps(viewer, 2)
            megabytes.append(resident_megabytes(server))
    return Timing(spent / count, server.process.peak_megabytes, details={"megabytes": megabytes})
