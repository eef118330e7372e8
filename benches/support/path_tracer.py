"""Mitsuba's picture of a scene file: the ground truth, and the peer in speed.

It takes what the benchmarks' scenes use: OBJ models, an even sky, and all lights but spots.
"""

import hashlib
import math
import os
import tempfile
import time
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from . import CACHE
from .pictures import linear_from_srgb
from .textures import TEXTURES

Table = dict[str, Any]
Radiance = NDArray[np.float32]
SAMPLES_PER_PASS = 32


@cache
def mitsuba() -> Any:
    # Dr.Jit would take the oldest LLVM that is installed, which it cannot use.
    for library in Path("/usr/lib").glob("*/libLLVM.so.19*"):
        os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    import mitsuba

    mitsuba.set_variant("llvm_ad_rgb")
    return mitsuba


def value_at(table: Table, key: str, seconds: float, default: object) -> list[float]:
    keys = [it for it in table.get("keys", []) if key in it]
    if not keys:
        return list(map(float, np.broadcast_to(table.get(key, default), 3)))
    times = [it["time"] for it in keys]
    return [float(np.interp(seconds, times, [it[key][n] for it in keys])) for n in range(3)]


def rgb(value: Any) -> Table:
    return {"type": "rgb", "value": [float(it) for it in np.broadcast_to(value, 3)]}


def split_by_material(model: Path) -> Iterator[tuple[Table, str]]:
    """Mitsuba reads no MTL, so each material's faces become an OBJ of their own."""
    lines = [line.split() for line in model.read_text(errors="replace").splitlines()]
    vertices: list[str] = []
    counts = dict.fromkeys(("v", "vt", "vn"), 0)
    faces: dict[str, list[str]] = defaultdict(list)
    materials: dict[str, Table] = {}
    for word, *rest in filter(None, lines):
        if word in counts:
            counts[word] += 1
            vertices.append(" ".join([word, *rest]))
        elif word == "usemtl":
            current = faces[rest[0]]
        elif word == "f":
            # Nor does it count from the end.
            corners = (zip(it.split("/"), counts.values(), strict=False) for it in rest)
            numbers = [
                [n if "-" not in n else str(int(n) + end + 1) for n, end in it] for it in corners
            ]
            current.append(" ".join(["f", *map("/".join, numbers)]))
        elif word == "mtllib":
            for block in (model.parent / rest[0]).read_text().split("newmtl")[1:]:
                (name, *_), *fields = filter(None, map(str.split, block.splitlines()))
                materials[name] = {"name": name} | {key: words for key, *words in fields}
    for name, own in faces.items():
        is_smooth = bool(own) and all(face.split()[1].count("/") == 2 for face in own)
        if own:
            yield materials[name] | {"is_smooth": is_smooth}, "\n".join([*vertices, *own, ""])


def bsdf(material: Table, folder: Path) -> Table:
    """`material` has MTL's keys, and over them the scene file's."""
    if material.get("transmission"):
        return {"type": "dielectric", "int_ior": material["ior"], "ext_ior": 1.0}
    color = rgb(material.get("color", material["Kd"][:3]))
    if "map_Kd" in material and "color" not in material:
        codes = np.asarray(Image.open(folder / material["map_Kd"][-1]).convert("RGB"))
        texels = (linear_from_srgb(codes / 255) * color["value"]).astype(np.float32)
        color = {"type": "bitmap", "bitmap": mitsuba().Bitmap(texels), "raw": True}
    if "roughness" not in material:
        return {"type": "twosided", "bsdf": {"type": "diffuse", "reflectance": color}}
    factors = {key: float(material.get(key, 0)) for key in ("roughness", "metallic")}
    # Its `specular` is in units of 8%.
    factors["specular"] = material.get("specular", 0.04) / 0.08
    return {"type": "twosided", "bsdf": {"type": "principled", "base_color": color, **factors}}


def shapes(model: Table, file: Path, seconds: float) -> Iterator[Any]:
    place = mitsuba().ScalarTransform4f().translate(value_at(model, "position", seconds, 0))
    angles = value_at(model, "rotation", seconds, 0)
    for axis in (2, 1, 0):
        place = place.rotate(np.eye(3)[axis].tolist(), angles[axis])
    place = place.scale(value_at(model, "scale", seconds, 1))
    for material, text in split_by_material(file):
        for change in model.get("material", []):
            material |= change if change.get("name") in (None, material["name"]) else {}
        shape = {"type": "obj", "to_world": place, "face_normals": not material["is_smooth"]}
        shape["bsdf"] = bsdf(material, file.parent)
        if any(map(float, material.get("Ke", [])[:3])):
            shape["emitter"] = {"type": "area", "radiance": rgb(material["Ke"][:3])}
        with tempfile.NamedTemporaryFile("w", suffix=".obj") as part:
            print(text, file=part, flush=True)
            yield mitsuba().load_dict(shape | {"filename": part.name})


def lamp(light: Table, seconds: float) -> Table:
    position, direction = (value_at(light, it, seconds, 0) for it in ("position", "direction"))
    if light["type"] == "point":
        return {"type": "point", "position": position, "intensity": rgb(light["intensity"])}
    if light["type"] == "directional":
        irradiance = rgb(light["irradiance"])
        return {"type": "directional", "direction": direction, "irradiance": irradiance}
    target = np.add(position, direction).tolist()
    pose = mitsuba().ScalarTransform4f().look_at(position, target, [0, 1, 0])
    return {
        "type": "rectangle",
        "to_world": pose.scale([light["size"][0] / 2, light["size"][1] / 2, 1]),
        "bsdf": {"type": "diffuse", "reflectance": rgb(0)},
        "emitter": {"type": "area", "radiance": rgb(light["radiance"])},
    }


def sensor(camera: Table, size: str, seconds: float) -> Table:
    eye, target = (value_at(camera, it, seconds, 0) for it in ("position", "target"))
    width, height = map(int, size.split("x"))
    film = {"type": "hdrfilm", "width": width, "height": height, "filter": {"type": "box"}}
    pose = mitsuba().ScalarTransform4f().look_at(eye, target, [0, 1, 0])
    common = {"film": film, "near_clip": camera.get("near", 1e-2), "far_clip": 1e6}
    if camera.get("projection") == "orthographic":
        half_width = camera["height"] / 2 * width / height
        return common | {"type": "orthographic", "to_world": pose.scale([half_width] * 2 + [1])}
    common |= {"to_world": pose, "fov": camera["fov_y"], "fov_axis": "y"}
    if "aperture" not in camera:
        return common | {"type": "perspective"}
    focus = camera.get("focus_distance", math.dist(eye, target))
    lens = {"aperture_radius": camera["aperture"] / 2, "focus_distance": focus}
    return common | {"type": "thinlens", **lens}


class PathTracer:
    def __init__(self, scene: Path, size: str, seconds: float = 0) -> None:
        tables = tomllib.loads(scene.read_text())
        parts = [
            s for it in tables["model"] for s in shapes(it, scene.parent / it["file"], seconds)
        ]
        parts += [lamp(light, seconds) for light in tables.get("light", [])]
        if "sky" in tables:
            parts.append({"type": "constant", "radiance": rgb(tables["sky"]["radiance"])})
        parts += [sensor(tables["camera"], size, seconds), {"type": "path"}]
        named = {f"part{number}": part for number, part in enumerate(parts)}
        self.scene = mitsuba().load_dict({"type": "scene", **named})
        self.passes = 0
        # The first pass compiles.
        self.trace(1)

    def trace(self, samples: int) -> tuple[Radiance, float]:
        """The mean of so many new samples in each pixel, and the seconds that they took."""
        start, first = time.perf_counter(), self.passes
        self.passes += max(samples // SAMPLES_PER_PASS, 1)
        each = min(samples, SAMPLES_PER_PASS)
        passes = (mitsuba().render(self.scene, spp=each, seed=n) for n in range(first, self.passes))
        mean = np.mean([np.array(it) for it in passes], axis=0, dtype=np.float32)
        return np.asarray(mean), time.perf_counter() - start

    def denoise(self, image: Radiance, is_guided: bool = True) -> Radiance:
        import mitsuba_oidn

        guides = []
        if is_guided:
            outputs = mitsuba().load_dict({"type": "aov", "aovs": "a:albedo,n:sh_normal"})
            layers = np.array(
                mitsuba().render(self.scene, integrator=outputs, spp=SAMPLES_PER_PASS)
            )
            guides = [layers[..., -6:-3].clip(0, 1), layers[..., -3:].copy()]
        return np.asarray(mitsuba_oidn.denoise(image, *guides, hdr=True), np.float32)


def ground_truth(scene: Path, size: str, seconds: float = 0, samples: int = 256) -> Radiance:
    """Denoised, and kept until the scene or one of its models or textures changes."""
    text = scene.read_text()
    models = [(scene.parent / it["file"]).read_bytes() for it in tomllib.loads(text)["model"]]
    models += [texture.read_bytes() for name in TEXTURES for texture in scene.parent.glob(name)]
    key = hashlib.sha256(f"{text} {size} {seconds:g} {samples}".encode() + b"".join(models))
    kept = CACHE / f"{key.hexdigest()[:16]}.npy"
    if not kept.exists():
        tracer = PathTracer(scene, size, seconds)
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(kept, tracer.denoise(tracer.trace(samples)[0]))
    return np.asarray(np.load(kept), np.float32)
