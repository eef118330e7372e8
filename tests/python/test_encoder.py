"""Arrays and tensors to H.264, as ffmpeg decodes it."""

import subprocess

import lightwire as lw
import numpy as np
import pytest
from conftest import psnr

X, Y = np.meshgrid(np.arange(96), np.arange(64))
PICTURES = [np.stack([X + 9 * n, 3 * Y, X + Y + 40], -1).astype("u1") for n in range(4)]


class Tensor:
    """It speaks nothing but DLPack."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def decoded(path):
    command = ["ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    return np.frombuffer(subprocess.check_output(command), "u1").reshape(-1, 64, 96, 3)


def test_any_layout_gives_the_same_packets():
    def packets(change):
        encoder = lw.Encoder((96, 64), fps=30, qp=20)
        return [bytes(encoder.encode(change(it))) for it in PICTURES]

    plain = packets(lambda it: it)
    assert packets(lambda it: np.dstack([it, it[..., :1]])) == plain
    assert packets(lambda it: it[::-1, :, ::-1].copy()[::-1, :, ::-1]) == plain
    assert packets(lambda it: Tensor(it.transpose(2, 0, 1).copy().transpose(1, 2, 0))) == plain


def test_a_file_keeps_the_frames_before_an_exception(tmp_path):
    path = tmp_path / "film.mp4"
    with pytest.raises(lw.InputError, match="uint8, not float64"):
        with lw.Encoder((96, 64), path, qp=12) as encoder:
            assert [encoder.encode(it).is_key for it in PICTURES] == [True, False, False, False]
            encoder.encode(PICTURES[0] / 255)
    assert psnr(decoded(path), np.array(PICTURES)) > 38
    with pytest.raises(lw.InputError, match="closed"):
        encoder.encode(PICTURES[0])


def test_the_command_encodes_raw_pictures_as_the_class_does(tmp_path):
    encoder = lw.Encoder((96, 64))
    packets = b"".join(bytes(encoder.encode(it)) for it in PICTURES)
    command = "lightwire encode - -o - --raw rgb24 --size 96x64 --fps 30".split()
    run = subprocess.run(command, input=np.array(PICTURES).tobytes(), capture_output=True)
    assert run.stdout == packets
