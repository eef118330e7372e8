"""Globally lit pictures, depth and masks as arrays, and H.264 from arrays, on any GPU."""

import atexit

from . import _core
from ._core import Camera, Encoder, Frame, Mesh, Packet, Scene, Server, Stage, Tensor, View
from ._errors import EncoderError, Error, GpuError, InputError, SceneError, ServerError

__all__ = [
    "Camera",
    "Encoder",
    "EncoderError",
    "Error",
    "Frame",
    "GpuError",
    "InputError",
    "Mesh",
    "Packet",
    "Scene",
    "SceneError",
    "Server",
    "ServerError",
    "Stage",
    "Tensor",
    "View",
]

atexit.register(_core.finish_work)
