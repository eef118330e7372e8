"""Boxes and walls with holes, written as OBJ."""

from collections.abc import Sequence
from dataclasses import dataclass, field

Point = tuple[float, float, float]
# From and to along a wall, then from and to up it.
Hole = tuple[float, float, float, float]


@dataclass
class Model:
    lines: list[str] = field(default_factory=list)

    def quad(self, material: str, corners: Sequence[Sequence[float]]) -> None:
        vertices = [f"v {x:g} {y:g} {z:g}" for x, y, z in corners]
        self.lines += [f"usemtl {material}", *vertices, "f -4 -3 -2 -1"]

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
