"""Writes vase.glb: a glazed vase in two colours with a brass foot, beside a glass."""

import json
import math
import struct
from itertools import pairwise
from pathlib import Path
from typing import Any

# The radius and the height of points along an outline, in metres.
Outline = list[tuple[float, float]]
SIDES = 96


def arc(middle: tuple[float, float], radius: float, start: float, end: float) -> Outline:
    angles = (math.radians(start + (end - start) * step / 12) for step in range(13))
    return [(middle[0] + radius * math.cos(a), middle[1] + radius * math.sin(a)) for a in angles]


def vase() -> Outline:
    def radius(share: float) -> float:
        belly = 0.048 * math.exp(-(((share - 0.36) / 0.3) ** 2))
        return 0.02 + belly + 0.012 * share**8

    wall = [(radius(step / 48), 0.012 + 0.22 * step / 48) for step in range(49)]
    lip = arc((wall[-1][0] - 0.002, wall[-1][1] + 0.001), 0.002, 0, 180)
    return [*wall, *lip, *((r - 0.004, y) for r, y in reversed(wall[24:])), (0, 0.1)]


def foot() -> Outline:
    return [(0, 0), (0.037, 0), *arc((0.038, 0.007), 0.007, -90, 90), (0.037, 0.014), (0, 0.014)]


def glass() -> Outline:
    outside = [(0, 0), (0.022, 0), *arc((0.023, 0.004), 0.004, -90, -5)]
    lip = arc((0.034, 0.095), 0.0015, -5, 175)
    return [*outside, *lip, *arc((0.016, 0.024), 0.0095, -5, -90), (0.015, 0.0145), (0, 0.0145)]


class Glb:
    def __init__(self) -> None:
        self.data = b""
        self.views: list[dict[str, int]] = []
        self.accessors: list[dict[str, Any]] = []

    def add(self, code: str, rows: list[tuple[Any, ...]]) -> int:
        packed = b"".join(struct.pack(f"<{code}", *row) for row in rows)
        self.views.append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(packed)})
        self.data += packed
        shape, component = ("VEC3", 5126) if code == "3f" else ("SCALAR", 5125)
        columns = list(zip(*struct.iter_unpack(f"<{code}", packed), strict=True))
        limits = {"min": list(map(min, columns)), "max": list(map(max, columns))}
        layout = {"bufferView": len(self.views) - 1, "type": shape, "componentType": component}
        self.accessors.append({**layout, "count": len(rows), **limits})
        return len(self.accessors) - 1

    def turned(self, outline: Outline, material: int) -> dict[str, Any]:
        """The surface that an outline sweeps around Y."""
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(outline)]
        ways = [complex(*it) / math.hypot(*it) for it in steps]
        along = [a + b for a, b in pairwise([ways[0], *ways, ways[-1]])]
        normals = [(it.imag / abs(it), -it.real / abs(it)) for it in along]
        turns = [2 * math.pi * side / SIDES for side in range(SIDES)]

        def swept(points: Outline) -> int:
            rings = [(r * math.sin(a), y, r * math.cos(a)) for r, y in points for a in turns]
            return self.add("3f", rings)

        corners = [
            ((ring + up) * SIDES + (side + across) % SIDES,)
            for ring in range(len(outline) - 1)
            for side in range(SIDES)
            for across, up in [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]
        ]
        attributes = {"POSITION": swept(outline), "NORMAL": swept(normals)}
        return {"attributes": attributes, "indices": self.add("I", corners), "material": material}

    def write(self, path: Path, document: dict[str, Any]) -> None:
        tables = {"accessors": self.accessors, "bufferViews": self.views}
        text = json.dumps(document | tables | {"buffers": [{"byteLength": len(self.data)}]})
        chunks = [(b"JSON", (text + " " * (-len(text) % 4)).encode()), (b"BIN\0", self.data)]
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        path.write_bytes(b"glTF" + struct.pack("<2I", 2, 12 + len(body)) + body)


def material(color: list[float], metallic: float, roughness: float) -> dict[str, Any]:
    factors = {"metallicFactor": metallic, "roughnessFactor": roughness}
    return {"pbrMetallicRoughness": {"baseColorFactor": [*color, 1], **factors}}


def main() -> None:
    glb, variants = Glb(), "KHR_materials_variants"
    solid_glass = {
        "KHR_materials_transmission": {"transmissionFactor": 1},
        "KHR_materials_volume": {"thicknessFactor": 0.003},
    }
    mappings = [{"material": it, "variants": [it]} for it in (0, 1)]
    glazed = glb.turned(vase(), 0) | {"extensions": {variants: {"mappings": mappings}}}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": [variants, *solid_glass],
        "extensions": {variants: {"variants": [{"name": "red"}, {"name": "blue"}]}},
        "materials": [
            material([0.775, 0, 0.024], 0, 0.15),
            material([0.012, 0.09, 0.43], 0, 0.15),
            material([0.95, 0.72, 0.33], 1, 0.25),
            material([1, 1, 1], 0, 0) | {"extensions": solid_glass},
        ],
        "meshes": [
            {"primitives": [glazed, glb.turned(foot(), 2)]},
            {"primitives": [glb.turned(glass(), 3)]},
        ],
        "nodes": [
            {"name": "vase", "mesh": 0, "translation": [-0.03, 0, 0]},
            {"name": "glass", "mesh": 1, "translation": [0.06, 0, 0.07]},
        ],
        "scenes": [{"nodes": [0, 1]}],
    }
    glb.write(Path("vase.glb"), document)


if __name__ == "__main__":
    main()
