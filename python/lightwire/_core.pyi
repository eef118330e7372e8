from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, Self, final, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = [
    "Camera",
    "Encoder",
    "Frame",
    "Mesh",
    "Packet",
    "Scene",
    "Server",
    "Stage",
    "Tensor",
    "View",
    "finish_work",
    "run_command",
]

class _Tensor(Protocol):
    def __dlpack_device__(self) -> tuple[Any, int]: ...

_Array = ArrayLike | _Tensor
_Path = str | PathLike[str]
_Size = tuple[int, int]
_Vector = tuple[float, float, float]
_Output = Literal["color", "radiance", "depth", "normal", "object", "motion"]
_Outputs = _Output | Sequence[_Output] | None

@final
class Camera:
    def __new__(
        cls,
        position: _Array,
        target: _Array,
        fov_y: float = 50.0,
        up: _Array | None = None,
        *,
        height: float | None = None,
        near: float = 0.0,
        aperture: float = 0.0,
        focus_distance: float | None = None,
    ) -> Self: ...
    @staticmethod
    def from_intrinsics(K: _Array, size: _Size, camera_to_world: _Array) -> Camera: ...
    def intrinsics(self, size: _Size) -> NDArray[np.float64]: ...
    @property
    def camera_to_world(self) -> NDArray[np.float64]: ...
    @property
    def position(self) -> _Vector: ...
    @property
    def target(self) -> _Vector: ...
    @property
    def up(self) -> _Vector: ...
    @property
    def fov_y(self) -> float: ...
    @property
    def height(self) -> float | None: ...
    @property
    def near(self) -> float: ...
    @property
    def aperture(self) -> float: ...
    @property
    def focus_distance(self) -> float: ...
    def __eq__(self, other: object, /) -> bool: ...

@final
class Mesh:
    def __new__(
        cls,
        vertices: _Array,
        triangles: _Array,
        *,
        normals: _Array | None = None,
        uvs: _Array | None = None,
        colors: _Array | None = None,
        texture: _Array | None = None,
        material: Mapping[str, Any] | None = None,
    ) -> Self: ...
    @staticmethod
    def load(path: _Path) -> Mesh: ...

@final
class Scene:
    def __new__(
        cls,
        *,
        sky: _Array | None = None,
        exposure: float | None = None,
        camera: Camera | None = None,
    ) -> Self: ...
    def add(self, name: str, mesh: Mesh, pose: _Array | None = None) -> None: ...
    def add_instances(self, names: Sequence[str], mesh: Mesh, poses: _Array) -> None: ...
    def add_light(self, name: str, **properties: Any) -> None: ...

@final
class Stage:
    time: float
    def __new__(cls, scene: _Path | Scene | None = None, *, adapter: str | None = None) -> Self: ...
    @property
    def camera(self) -> Camera: ...
    @property
    def object_names(self) -> list[str]: ...
    def view(
        self,
        size: _Size,
        *,
        threshold: float = 0.02,
        tone_map: str | None = None,
        device: Literal["cpu", "cuda"] = "cpu",
    ) -> View: ...
    def patch(self, patch: Mapping[str, Any]) -> None: ...
    def set_poses(self, names: Sequence[str], poses: _Array) -> None: ...
    def add(self, name: str, mesh: Mesh, pose: _Array | None = None) -> None: ...
    def serve(
        self, listen: str = ..., *, token: str | None = None, allow_origins: Sequence[str] = ...
    ) -> Server: ...

@final
class View:
    @property
    def size(self) -> _Size: ...
    @overload
    def render(self, camera: Camera, outputs: _Outputs = None) -> Frame: ...
    @overload
    def render(self, camera: Sequence[Camera], outputs: _Outputs = None) -> list[Frame]: ...

@final
class Frame:
    @property
    def color(self) -> NDArray[np.uint8]: ...
    @property
    def radiance(self) -> NDArray[np.float32]: ...
    @property
    def depth(self) -> NDArray[np.float32]: ...
    @property
    def normal(self) -> NDArray[np.float32]: ...
    @property
    def object(self) -> NDArray[np.int32]: ...
    @property
    def motion(self) -> NDArray[np.float32]: ...
    @property
    def object_names(self) -> list[str]: ...

@final
class Tensor:
    @property
    def shape(self) -> tuple[int, ...]: ...
    def __dlpack_device__(self) -> tuple[int, int]: ...
    def __dlpack__(
        self,
        *,
        stream: object = None,
        max_version: object = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object: ...

@final
class Packet:
    @property
    def is_key(self) -> bool: ...
    @property
    def qp(self) -> int: ...
    @property
    def frame(self) -> int: ...
    def __bytes__(self) -> bytes: ...
    def __len__(self) -> int: ...

@final
class Encoder:
    def __new__(
        cls,
        size: _Size,
        path: _Path | None = None,
        *,
        fps: float = 30.0,
        qp: int | None = None,
        bitrate: float | None = None,
        max_bitrate: float | None = None,
        profile: Literal["high", "baseline"] = "high",
        key_interval: int | None = None,
        adapter: str | None = None,
    ) -> Self: ...
    def encode(self, picture: _Array) -> Packet: ...
    def request_key_frame(self) -> None: ...
    def close(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Server:
    @property
    def url(self) -> str: ...
    def close(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

def finish_work() -> None: ...
def run_command(words: Sequence[str]) -> int: ...
