"""Boxes, walls with holes and curved surfaces, written as OBJ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

Point = tuple[float, float, float]
# From and to along a wall, then from and to up it.
Hole = tuple[float, float, float, float]
MATERIALS = {
    "white": "Kd 0.72 0.7 0.66",
    "floor": "Kd 0.72 0.7 0.66",
    "red": "Kd 0.6 0.35 0.25",
    "wood": "Kd 0.4 0.3 0.2",
    "blue": "Kd 0.2 0.3 0.55",
    "earth": "Kd 0.3 0.3 0.25",
    "panel": "Kd 0.7 0.7 0.7\nKe 15 13 10",
    "stone": "Kd 1 1 1\nmap_Kd stone.png",
    "paving": "Kd 1 1 1\nmap_Kd paving.png",
}
METRES_PER_TEXTURE = 2.5


@dataclass
class Model:
    """It is built in metres, and written in units of which a metre has `scale`."""

    scale: float = 1
    lines: list[str] = field(default_factory=list)

    def write(self, path: Path) -> Path:
        used = [name for name in MATERIALS if f"usemtl {name}" in self.lines]
        library = path.with_suffix(".mtl")
        library.write_text("".join(f"newmtl {it}\n{MATERIALS[it]}\nillum 1\n" for it in used))
        path.write_text("\n".join([f"mtllib {library.name}", *self.lines, ""]))
        return path

    def vertex(self, position: Sequence[float], u: float, v: float) -> None:
        self.lines.append("v {:g} {:g} {:g}".format(*(self.scale * it for it in position)))
        self.lines.append(f"vt {u / METRES_PER_TEXTURE:g} {v / METRES_PER_TEXTURE:g}")

    def quad(self, material: str, corners: Sequence[Sequence[float]]) -> None:
        """Its texture is projected along the axis on which it is thinnest."""
        extents = [max(along) - min(along) for along in zip(*corners, strict=True)]
        u, v = [(2, 1), (0, 2), (0, 1)][2 - extents[::-1].index(min(extents))]
        for corner in corners:
            self.vertex(corner, corner[u], corner[v])
        self.lines += [f"usemtl {material}", "f -4/-4 -3/-3 -2/-2 -1/-1"]

    def surface(
        self,
        material: str,
        cells: tuple[int, int],
        at: Callable[[float, float], tuple[Point, Point]],
    ) -> None:
        """`at` gives the position and the normal, for two parameters from 0 to 1."""
        columns, rows = cells
        for row, column in ((r, c) for r in range(rows + 1) for c in range(columns + 1)):
            position, normal = at(column / columns, row / rows)
            self.vertex(position, METRES_PER_TEXTURE * column / columns, position[1])
            self.lines.append("vn {:g} {:g} {:g}".format(*normal))
        self.lines.append(f"usemtl {material}")
        for first in ((columns + 1) * r + c for r in range(-rows - 1, -1) for c in range(columns)):
            corners = (first + step for step in (0, 1, columns + 2, columns + 1))
            self.lines.append("f " + " ".join(f"{it}/{it}/{it}" for it in corners))

    def column(self, material: str, foot: Point, radius: float, height: float) -> None:
        """Of 24 flat sides, without ends."""
        x, y, z = foot
        turns = (math.tau * side / 24 for side in range(25))
        rim = [(x + radius * math.sin(it), z + radius * math.cos(it)) for it in turns]
        for (a, b), (c, d) in pairwise(rim):
            self.quad(material, [(a, y, b), (c, y, d), (c, y + height, d), (a, y + height, b)])

    def arch(self, material: str, centre: Point, radius: float, depth: float, top: float) -> None:
        """The wall above a half circle. It reaches `depth` to either side."""
        x, y, z = centre
        turns = (math.pi * step / 32 for step in range(33))
        curve = [(x - radius * math.cos(it), y + radius * math.sin(it)) for it in turns]
        front, back = z + depth, z - depth
        for (a, b), (c, d) in pairwise(curve):
            self.quad(material, [(a, b, back), (c, d, back), (c, d, front), (a, b, front)])
            for side in (front, back):
                self.quad(material, [(a, b, side), (c, d, side), (c, top, side), (a, top, side)])

    def box(self, material: str, low: Sequence[float], high: Sequence[float]) -> None:
        """One of no thickness is a single quad."""
        flat = [axis for axis in range(3) if low[axis] == high[axis]]
        for axis in flat or range(3):
            for side in [1] if flat else [0, 1]:
                picks = [(side, u, v) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1))]
                corners = [
                    [(low, high)[pick[(part - axis) % 3]][part] for part in range(3)]
                    for pick in picks
                ]
                self.quad(material, corners if side else corners[::-1])

    def wall(
        self, material: str, low: Point, high: Point, axes: tuple[int, int], holes: Sequence[Hole]
    ) -> None:
        """`axes` run along the wall and up it, and `holes` are in order along it."""
        along, up = axes
        parts, start = [], low[along]
        for left, right, bottom, top in holes:
            parts += [(start, left, low[up], high[up])]
            parts += [(left, right, low[up], bottom), (left, right, top, high[up])]
            start = right
        for left, right, bottom, top in [*parts, (start, high[along], low[up], high[up])]:
            first, last = list(low), list(high)
            first[along], last[along], first[up], last[up] = left, right, bottom, top
            if right > left and top > bottom:
                self.box(material, first, last)

    def room(self, size: Point, thickness: float, **holes: Sequence[Hole]) -> None:
        """`size` is half the width, the height and half the depth. Thin walls get no floor."""
        (x, y, z), t = size, thickness
        self.wall("white", (x, 0, -z), (x + t, y, z), (2, 1), holes.get("right", []))
        self.wall("white", (-x - t, 0, -z), (-x, y, z), (2, 1), [])
        self.wall("white", (-x - t, 0, z), (x + t, y, z + t), (0, 1), holes.get("front", []))
        self.wall("red", (-x - t, 0, -z - t), (x + t, y, -z), (0, 1), holes.get("back", []))
        self.wall(
            "white", (-x - t, y, -z - t), (x + t, y + t, z + t), (0, 2), holes.get("roof", [])
        )
        if t:
            self.box("wood", (-x - t, -0.1, -z - t), (x + t, 0, z + t))

    def table(self, x: float, z: float) -> None:
        self.box("blue", (x - 0.6, 0.7, z - 0.4), (x + 0.6, 0.75, z + 0.4))
        for u, v in ((-0.55, -0.35), (-0.55, 0.3), (0.5, -0.35), (0.5, 0.3)):
            self.box("blue", (x + u, 0, z + v), (x + u + 0.05, 0.7, z + v + 0.05))

    def ground(self, half_side: float, height: float = -0.1) -> None:
        self.box("earth", (-half_side, height, -half_side), (half_side, height, half_side))
