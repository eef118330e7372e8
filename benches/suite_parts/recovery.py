"""How close a patched server's picture comes to that of one that was started in its state."""

import json
import math
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

from support.scenes import ATRIUM, SCENES, Table, camera, write_scene

from .changes import TORCH
from .inputs import Plant, pixels, spell
from .plant import Layout, part_place, write_plant
from .scale import Size
from .server import serve
from .turn import Timing, Turn
from .viewer import Viewer

FRAMES = 30
RATE = "--qp=26"
# The still has anchors of its own, or it would favour the server that it shares them with.
STILL_ANCHORS = "--anchors=50000"
VIEW = camera(55, 0.4, (0, (-3, 5, 11), (0, 0.5, 0)))
SUN = SCENES[ATRIUM]["light"][0] | {"name": "sun"}


@dataclass(frozen=True)
class Change:
    """One change said twice: as a patch, and as what it makes of the scene's files."""

    patch: Table
    tables: Table = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)


_RAISED, _RED, _LOW_SUN = part_place(0, 1), (0.8, 0.05, 0.05), {"direction": (-0.3, -1, 0.5)}
_SECTIONS = [{"point": (0, 1, 0), "normal": (0, 1, 0)}]
OBJECTS = Change(
    {
        "objects": {"part0": {"position": _RAISED}, "part5": None},
        "materials": {"paint0": {"color": _RED}},
    },
    layout=Layout(places={0: _RAISED, 5: None}, paints={0: _RED}),
)
LIGHTS = Change(
    {"lights": {"sun": _LOW_SUN, "torch": TORCH}, "sky": {"radiance": 0.4}},
    {"light": [SUN | _LOW_SUN, TORCH], "sky": {"radiance": 0.4}},
)
SECTION = Change({"sections": _SECTIONS}, {"section": _SECTIONS})


def write_state(path: Path, plant: Plant, change: Change) -> Path:
    model = path.with_suffix(".glb")
    write_plant(model, plant.parts, plant.sides, plant.rings, change.layout)
    tables = {"model": [{"file": model}], "light": [SUN], "camera": VIEW}
    return write_scene(path, SCENES[ATRIUM] | tables | change.tables)


def last_picture(name: str, data: bytes, length: int) -> bytes:
    command = ["ffmpeg", "-v", "error", "-f", name, "-i", "-", "-f", "rawvideo"]
    command += ["-sws_flags", "accurate_rnd+full_chroma_int", "-pix_fmt", "rgb24", "-"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout[-length:]


def decibels(viewer: Viewer, number: int, still: bytes) -> float:
    viewer.frame(number)
    film = b"".join(frame.data for frame in viewer.frames[: number + 1])
    pairs = zip(last_picture("h264", film, len(still)), still, strict=True)
    return 10 * math.log10(255**2 * len(still) / sum((a - b) ** 2 for a, b in pairs))


def time_recovery(turn: Turn, size: Size, plant: Plant, change: Change) -> Timing:
    """The second of film after a patch. Its last picture is scored against a still."""
    before = write_state(turn.scratch / "before.toml", plant, Change({}))
    after, path = write_state(turn.scratch / "after.toml", plant, change), turn.scratch / "s.png"
    with turn.launch(*spell(turn, "render", pixels(size), STILL_ANCHORS), after, "-o", path):
        pass
    still = last_picture("png_pipe", path.read_bytes(), 3 * math.prod(turn.scale.pixels[size]))
    with serve(turn, size, str(after), RATE) as server:
        started = decibels(server.join(is_moving=False), FRAMES - 1, still)
    with serve(turn, size, str(before), RATE, "--control") as server:
        viewer = server.join(is_moving=False)
        viewer.frame(FRAMES - 1)
        sent = perf_counter()
        revision = json.loads(server.request("PATCH", "/scene", change.patch))["revision"]
        first = viewer.until(lambda header: header.get("revision", -1) >= revision)
        last = viewer.frame(first.header["frame"] + FRAMES - 1)
    details: Table = {"patched_db": decibels(viewer, last.header["frame"], still)}
    details["started_db"] = started
    return Timing((last.at - sent) / FRAMES, server.process.peak_megabytes, details=details)
