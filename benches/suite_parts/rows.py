"""The rows. Within a feature, the most telling comes first, since time may run out."""

import shutil
from collections.abc import Callable
from dataclasses import replace

from support.scenes import ATRIUM, ATRIUM_21, BOX, BUSY_BOX, TRAFFIC, Table

from .changes import time_control, time_kinds, time_movers, time_random_patches, time_recolouring
from .commands import time_command, time_frames
from .inputs import Plant, Word, bake, btf_file, btf_images, btf_scene, clip, named, output, pixels
from .live import time_first_picture, time_patches, time_requests, time_viewers
from .plant import part_name, part_place
from .recovery import LIGHTS, OBJECTS, SECTION, Change, time_recovery
from .row import Per, Row
from .scale import Size
from .sensors import IS_INSTALLED, time_sensor

SMALL_PLANT = Plant(parts=1000, sides=10, rings=10)
PLANT = Plant(parts=10_000, sides=100, rings=50)
LARGE_PLANT = Plant(parts=100_000, sides=100, rings=50)


def command(name: str, *words: Word) -> Row:
    return Row(name, Per.RUN, lambda turn: time_command(turn, *words))


def film(name: str, size: Size, *words: Word) -> Row:
    return Row(name, Per.FRAME, lambda turn: time_frames(turn, "render", pixels(size), *words))


def still(name: str, size: Size, *words: Word) -> Row:
    return command(name, "render", pixels(size), output("still.png"), *words)


def encode(name: str, size: Size) -> Row:
    return Row(name, Per.FRAME, lambda turn: time_frames(turn, "encode", clip(size)))


def viewers(name: str, size: Size, count: int, *words: Word, layers: float = 0) -> Row:
    return Row(name, Per.FRAME, lambda turn: time_viewers(turn, size, count, *words, layers=layers))


def patches(name: str, size: Size, patch: Callable[[int], Table], *words: Word) -> Row:
    return Row(name, Per.PATCH, lambda turn: time_patches(turn, size, patch, *words))


def recovery(name: str, change: Change) -> list[Row]:
    """No row where there is nothing to decode its film with."""
    row = Row(name, Per.FRAME, lambda turn: time_recovery(turn, "large", PLANT, change))
    return [row] if shutil.which("ffmpeg") else []


def in_python(case: str) -> list[Row]:
    scene = named(ATRIUM)
    row = Row(f"python/{case}", Per.FRAME, lambda turn: time_sensor(turn, case, "large", scene))
    return [row] if IS_INSTALLED else []


def requests(name: str, size: Size, path: str, *words: Word) -> Row:
    return Row(name, Per.REQUEST, lambda turn: time_requests(turn, size, path, *words))


def cold_and_warm(row: Row) -> list[Row]:
    cold = replace(row, name=f"{row.name}-cold", is_cold=True)
    return [cold, replace(row, name=f"{row.name}-warm")]


def compare(name: str, size: Size, *words: Word) -> Row:
    return command(name, "btf", "compare", btf_images(size), btf_file(size), *words)


def compress(name: str, size: Size) -> Row:
    return command(name, "btf", "compress", btf_images(size), output("out.lwbtf"))


def lift(parts: int) -> Callable[[int], Table]:
    """Raises the middle of a plant a little further at each step."""
    return lambda step: {
        "objects": {part_name(n): {"position": part_place(n, (step + 1) / 8)} for n in range(parts)}
    }


def repaint(step: int) -> Table:
    return {"materials": {"paint0": {"color": (0.8, step % 2 * 0.7, 0.1)}}}


ONE_FRAME = ("render", named(ATRIUM), pixels("large"), "--frames=1", output("film.mp4"))

ROWS = [
    film("film/atrium", "large", named(ATRIUM)),
    film("film/traffic", "large", named(TRAFFIC)),
    film("film/plant-large", "large", LARGE_PLANT),
    film("film/plant-small", "large", SMALL_PLANT),
    film("film/built-in", "large"),
    film("film/box-small", "small", named(BUSY_BOX)),
    film("film/lamps", "large", named(ATRIUM_21)),
    film("film/glass", "large", named("glass")),
    still("still/large", "large", named(ATRIUM)),
    requests("still/http", "large", "/still.png?size={size}&time={step}", named(ATRIUM)),
    still("still/small", "small", named(BOX)),
    still("still/glass", "large", named("glass")),
    viewers("viewers/1-large", "large", 1, named(ATRIUM)),
    viewers("viewers/8-large", "large", 8, named(ATRIUM)),
    viewers("viewers/1-small", "small", 1, named(ATRIUM)),
    viewers("viewers/8-small", "small", 8, named(ATRIUM)),
    Row("patch/control", Per.RUN, lambda turn: time_control(turn, "large", PLANT)),
    Row("patch/moving-500", Per.FRAME, lambda turn: time_movers(turn, "large", 500, PLANT)),
    Row(
        "patch/recolour-5000", Per.PATCH, lambda turn: time_recolouring(turn, "large", 5000, PLANT)
    ),
    Row("patch/first-of-kind", Per.FRAME, lambda turn: time_kinds(turn, "large", PLANT)),
    Row("patch/moving-5000", Per.FRAME, lambda turn: time_movers(turn, "large", 5000, LARGE_PLANT)),
    Row("patch/random", Per.PATCH, lambda turn: time_random_patches(turn, "large", 10_000, PLANT)),
    *recovery("patch/after-objects", OBJECTS),
    *recovery("patch/after-lights", LIGHTS),
    *recovery("patch/after-section", SECTION),
    patches("patch/move-1", "small", lift(1), SMALL_PLANT),
    patches("patch/colour", "large", repaint, SMALL_PLANT),
    encode("encode/large", "large"),
    encode("encode/small", "small"),
    *(row for case in ("path", "jumps", "depth", "encoder") for row in in_python(case)),
    film("layers/film-large", "large", named(ATRIUM), "--layered=100%"),
    viewers("layers/viewer", "large", 1, named(ATRIUM), layers=1),
    film("layers/film-small", "small", named(ATRIUM), "--layered=100%"),
    compare("btf/compare-small", "small"),
    compress("btf/compress-small", "small"),
    command("btf/bake", *bake("large"), output("out.zip")),
    compress("btf/compress-large", "large"),
    compare("btf/compare-large", "large"),
    compare("btf/compare-grid", "small", "--grid"),
    film("btf/film", "large", btf_scene),
    *cold_and_warm(command("start/render", *ONE_FRAME)),
    *cold_and_warm(
        Row("start/serve", Per.RUN, lambda turn: time_first_picture(turn, "large", named(ATRIUM)))
    ),
]
