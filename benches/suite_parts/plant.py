"""A process plant as binary glTF: any number of named instances of a few turned meshes."""

import json
import math
import struct
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from support.scenes import Table
from support.shapes import Point

# The radius of a tank, a flanged pipe and a valve, from the foot at 0 to the top at 1.
PROFILES: list[Callable[[float], float]] = [
    lambda up: 0.7 * (1 - up**8),
    lambda up: (0.22 + 0.16 * math.cos(3 * math.pi * up) ** 8) * (1 - up**40),
    lambda up: (0.42 + 0.2 * math.sin(9 * up)) * (1 - up**3),
]
HEIGHT = 1.8
PAINTS = [(0.65, 0.67, 0.7), (0.75, 0.25, 0.1), (0.15, 0.45, 0.3)]
CONCRETE = (0.4, 0.4, 0.38)
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
FLOAT, UNSIGNED_INT = 5126, 5125


def part_name(part: int) -> str:
    return f"part{part}"


def part_place(part: int, lift: float = 0) -> Point:
    """On a sunflower's spiral, so that plants of all sizes have the same middle."""
    radius, angle = 1.2 * math.sqrt(part + 0.5), GOLDEN_ANGLE * part
    return round(radius * math.cos(angle), 3), lift, round(radius * math.sin(angle), 3)


@dataclass(frozen=True)
class Layout:
    """Departures from the plain plant, by number. A part without a place is left out."""

    places: dict[int, Point | None] = field(default_factory=dict)
    paints: dict[int, Point] = field(default_factory=dict)


@dataclass(frozen=True)
class Mesh:
    positions: list[Point]
    normals: list[Point]
    corners: list[int]


def turned(profile: Callable[[float], float], sides: int, rings: int) -> Mesh:
    mesh = Mesh([], [], [])
    for up in (ring / rings for ring in range(rings + 1)):
        slope = (profile(up + 1e-4) - profile(up)) / (1e-4 * HEIGHT)
        length = math.hypot(1, slope)
        for angle in (math.tau * side / sides for side in range(sides)):
            x, z = math.sin(angle), math.cos(angle)
            mesh.positions.append((x * profile(up), HEIGHT * up, z * profile(up)))
            mesh.normals.append((x / length, -slope / length, z / length))
    for here in range(sides * rings):
        beside = here - here % sides + (here + 1) % sides
        mesh.corners.extend((here, beside, beside + sides, here, beside + sides, here + sides))
    return mesh


def ground(reach: float) -> Mesh:
    corners = ((-1, -1), (-1, 1), (1, 1), (1, -1))
    return Mesh(
        [(reach * x, 0, reach * z) for x, z in corners], [(0, 1, 0)] * 4, [0, 1, 2, 0, 2, 3]
    )


def describe(meshes: list[Mesh], colors: list[Point]) -> tuple[Table, bytearray]:
    """The part of a glTF document that holds meshes, each of its own material, and its buffer."""
    buffer = bytearray()
    views: list[Table] = []
    accessors: list[Table] = []

    def store(data: bytes, **accessor: object) -> int:
        views.append({"buffer": 0, "byteOffset": len(buffer), "byteLength": len(data)})
        accessors.append({"bufferView": len(accessors), **accessor})
        buffer.extend(data)
        return len(accessors) - 1

    def vectors(points: list[Point]) -> int:
        floats = array("f", chain(*points))
        low, high = ([pick(floats[axis::3]) for axis in range(3)] for pick in (min, max))
        shape = {"componentType": FLOAT, "type": "VEC3", "count": len(points)}
        return store(floats.tobytes(), min=low, max=high, **shape)

    def primitive(material: int, mesh: Mesh) -> Table:
        attributes = {"POSITION": vectors(mesh.positions), "NORMAL": vectors(mesh.normals)}
        shape = {"componentType": UNSIGNED_INT, "type": "SCALAR", "count": len(mesh.corners)}
        indices = store(array("I", mesh.corners).tobytes(), **shape)
        return {"attributes": attributes, "indices": indices, "material": material}

    document = {
        "asset": {"version": "2.0"},
        "meshes": [{"primitives": [primitive(n, mesh)]} for n, mesh in enumerate(meshes)],
        "materials": [
            {
                "name": f"paint{n}",
                "pbrMetallicRoughness": {"baseColorFactor": (*color, 1), "metallicFactor": 0},
            }
            for n, color in enumerate(colors)
        ],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(buffer)}],
    }
    return document, buffer


def write_plant(path: Path, parts: int, sides: int, rings: int, layout: Layout) -> Path:
    """Each part has 2 x `sides` x `rings` triangles."""
    meshes = [turned(profile, sides, rings) for profile in PROFILES]
    reach = math.hypot(*part_place(parts)) + 2
    paints = [layout.paints.get(n, it) for n, it in enumerate(PAINTS)]
    document, buffer = describe([*meshes, ground(reach)], [*paints, CONCRETE])
    document |= {"scene": 0, "scenes": [{"nodes": list(range(parts + 1))}]}
    # Node by node, since the suite's own peak memory is a floor under its children's.
    text = bytearray(json.dumps(document)[:-1].encode() + b', "nodes": [')
    for part in range(parts):
        place = layout.places.get(part, part_place(part))
        shown = {"mesh": part % len(meshes), "translation": place} if place else {}
        text += json.dumps({"name": part_name(part), **shown}).encode() + b","
    text += json.dumps({"name": "ground", "mesh": len(meshes)}).encode() + b"]}"
    text += b" " * (-len(text) % 4)
    with path.open("wb") as file:
        file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(buffer)))
        for kind, chunk in ((b"JSON", text), (b"BIN\0", buffer)):
            file.writelines((struct.pack("<I4s", len(chunk), kind), chunk))
    return path
