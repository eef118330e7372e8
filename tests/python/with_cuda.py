"""A program for `test_cuda.py`. The stand-in's memory is the host's, so NumPy can play CuPy."""

import ctypes

import lightwire as lw
import numpy as np
import pytest
from conftest import CAMERA, new_stage
from test_encoder import PICTURES

ALL = ("color", "radiance", "depth", "normal", "object", "motion")
CPU, CUDA = (1, 0), (2, 1)
pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Relabelled:
    """A tensor that is said to be on another device."""

    def __init__(self, tensor, device):
        self.tensor, self.device = tensor, device

    def __dlpack_device__(self):
        return self.device

    def __dlpack__(self, stream=None, dl_device=None, **_):
        assert self.device == CPU or (stream == 1 and dl_device is None)
        capsule = self.tensor.__dlpack__()
        (ctypes.c_int * 2).from_address(pointer_in(capsule, b"dltensor") + 8)[:] = self.device
        return capsule


def tensors_go_in():
    def packets(change):
        encoder = lw.Encoder((96, 64), qp=20)
        return [bytes(encoder.encode(change(it))) for it in PICTURES]

    plain = packets(lambda it: it)
    for change in [
        lambda it: it,
        lambda it: np.dstack([it, it[..., :1]]),
        lambda it: it.transpose(2, 0, 1).copy().transpose(1, 2, 0),
        lambda it: it[::-1, :, ::-1].copy()[::-1, :, ::-1],
    ]:
        assert packets(lambda it, change=change: Relabelled(change(it), CUDA)) == plain
    with pytest.raises(lw.InputError, match="uint8, not float64"):
        packets(lambda it: Relabelled(it / 255, CUDA))
    with pytest.raises(lw.InputError, match="must have the shape"):
        packets(lambda it: Relabelled(it[1:], CUDA))


def frames_come_out():
    cameras, size = [CAMERA, lw.Camera((-4, 3, -2), (0, 0.5, 0), height=5)], (50, 30)
    films = []
    for device in ("cpu", "cuda"):
        stage = new_stage()
        view = stage.view(size, device=device)
        films.append(view.render(cameras, ALL))
        stage.patch({"objects": {"left": None, "right": {"position": (0, 0, 1)}}})
        films[-1] += view.render(cameras, ALL)
    for ours, theirs in zip(*films, strict=True):
        for name in ALL:
            tensor, expected = getattr(theirs, name), getattr(ours, name)
            found = np.from_dlpack(Relabelled(tensor, CPU))
            assert (tensor.__dlpack_device__(), tensor.shape) == (CUDA, expected.shape)
            np.testing.assert_allclose(found, expected, rtol=1e-5, strict=True)
    encoded = [bytes(lw.Encoder(size).encode(film[0].color)) for film in films]
    assert encoded[0] == encoded[1]


tensors_go_in()
frames_come_out()
