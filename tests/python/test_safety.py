"""Wrong arguments are named, and nothing ends the interpreter."""

import gc
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lightwire as lw
import numpy as np
import pytest
from conftest import CAMERA, FLOOR, SIZE, new_stage


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it: it.view((0, 4)), "`size` must be a width and a height"),
        (lambda it: it.view(SIZE).render(CAMERA, ["colour"]), "`color`"),
        (lambda it: it.view(SIZE).render(CAMERA, "depth").color, "has no color"),
        (lambda it: it.view(SIZE).render((0, 0, 0)), "must be a Camera"),
        (lambda it: it.patch({"objects": {"lefty": {"visible": False}}}), "`left`"),
        (lambda it: it.patch({"exposure": float("nan")}), "the patch"),
        (lambda it: it.set_poses(["left"], np.eye(4)), "(1, 3) or (1, 7) or (1, 4, 4), not (4, 4)"),
        (lambda it: it.set_poses(["left"], np.ones((1, 4, 4))), "pose 0 is not a scale"),
        (lambda _: lw.Camera((0, 0), (1, 1, 1)), "`position` must have the shape (3)"),
        (lambda _: lw.Camera.from_intrinsics(np.ones((3, 3)), SIZE, np.eye(4)), "[fx, 0, cx]"),
        (lambda _: lw.Mesh(FLOOR[0], [[0, 1, 2.5]]), "must hold integers"),
        (lambda _: lw.Mesh(FLOOR[0], [[0, 1, 4]]), "vertex 4"),
        (lambda _: lw.Scene().add_light("sun", type="point"), "`position` and `intensity`"),
        (lambda _: lw.Encoder((63, 64)), "even width"),
        (lambda _: lw.Encoder((64, 32)).encode(np.zeros((64, 32, 3), "u1")), "(32, 64, 3)"),
    ],
)
def test_a_wrong_argument_is_named(stage, call, message):
    with pytest.raises(lw.InputError, match=re.escape(message)):
        call(stage)


def test_a_missing_file_is_a_scene_error():
    with pytest.raises(lw.SceneError, match="nowhere.glb"):
        lw.Stage("nowhere.glb")


def test_threads_share_a_view_that_outlives_its_stage():
    view = new_stage().view(SIZE)
    gc.collect()
    with ThreadPoolExecutor(3) as pool:
        depths = list(pool.map(lambda _: view.render(CAMERA, ("depth", "color")).depth, range(6)))
    assert all(np.array_equal(it, depths[0]) for it in depths)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_gets_an_exception(stage):
    view = stage.view(SIZE)
    if (child := os.fork()) == 0:
        try:
            view.render(CAMERA)
        except lw.GpuError:
            del view
            os._exit(7)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


def test_ctrl_c_ends_the_wait_and_leaves_the_view_whole(stage):
    view, returned = stage.view(SIZE), []
    threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        returned += view.render([CAMERA] * 24)
        time.sleep(60)
    assert not returned and view.render(CAMERA).color.shape == (120, 160, 3)


def test_frames_leak_nothing(stage):
    view = stage.view((32, 24))

    def kilobytes_after(frames):
        for _ in range(frames):
            view.render(CAMERA, ("depth", "object"))
        return int(re.findall(r"RssAnon:\s+(\d+)", Path("/proc/self/status").read_text())[0])

    before = kilobytes_after(200)
    assert kilobytes_after(2000) - before < 2000
