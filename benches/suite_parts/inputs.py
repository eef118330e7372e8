"""What the rows read. Each is made when it is first needed, outside any timing."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from support.scenes import ATRIUM, SCENES, TRAFFIC, camera, scene, write_scene

from .plant import Layout, write_plant
from .process import Failure
from .scale import Size
from .turn import Turn

# A word of a command, or a function that gives one once the turn is known.
Word = str | int | Callable[[Turn], object]


def spell(turn: Turn, *words: Word) -> list[object]:
    return [word(turn) if callable(word) else word for word in words]


def pixels(size: Size) -> Word:
    return lambda turn: f"--size={turn.scale.size(size)}"


def frames(turn: Turn) -> str:
    return f"--frames={turn.scale.frames}"


def output(name: str) -> Word:
    return lambda turn: f"--output={turn.scratch / name}"


def named(name: str) -> Word:
    """One of the scenes that all benchmarks share."""
    return lambda _: scene(name)


@dataclass(frozen=True)
class Plant:
    parts: int
    sides: int
    rings: int

    def __call__(self, turn: Turn) -> Path:
        return self.write(turn.inputs)

    def write(self, folder: Path) -> Path:
        path = folder / f"plant-{self.parts}-{self.sides}-{self.rings}.toml"
        if path.exists():
            return path
        model = write_plant(path.with_suffix(".glb"), self.parts, self.sides, self.rings, Layout())
        view = camera(55, 0.4, (0, (-3, 5, 11), (0, 0.5, 0)), (4, (6, 4, 8), (0, 0.5, 0)))
        return write_scene(path, SCENES[ATRIUM] | {"model": [{"file": model}], "camera": view})


def made(name: str, *command: Word) -> Word:
    """A file that the first binary to need it writes."""

    def make(turn: Turn) -> Path:
        path = turn.inputs / name
        if not path.exists():
            try:
                with turn.launch(*spell(turn, *command), "--output", path):
                    pass
            except Failure as failure:
                raise Failure(f"making {name}: {failure}") from failure
        return path

    return make


def clip(size: Size) -> Word:
    return made(f"{size}.y4m", "render", named(TRAFFIC), pixels(size), frames)


def bake(size: Size) -> list[Word]:
    return [
        *("btf", "bake"),
        lambda turn: f"--size={turn.scale.btf[size][0]}",
        lambda turn: f"--views={turn.scale.btf[size][1]}",
        lambda turn: f"--lights={turn.scale.btf[size][1]}",
    ]


def btf_images(size: Size) -> Word:
    return made(f"{size}.zip", *bake(size))


def btf_file(size: Size) -> Word:
    return made(f"{size}.lwbtf", "btf", "compress", btf_images(size))


def btf_scene(turn: Turn) -> Path:
    """The atrium, with a measured material on every surface."""
    material = {"btf": str(*spell(turn, btf_file("small"))), "repeat": 4}
    model = SCENES[ATRIUM]["model"][0] | {"material": [material]}
    return write_scene(turn.inputs / "btf.toml", SCENES[ATRIUM] | {"model": [model]})
