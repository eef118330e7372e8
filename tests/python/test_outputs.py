"""Depth, masks and cameras against Mitsuba and OpenCV, and frames in lockstep."""

import cv2
import lightwire as lw
import mitsuba as mi
import numpy as np
from conftest import CAMERA, FLOOR, PLACES, PYRAMID, SIZE, new_stage, psnr

ALL = ("color", "radiance", "depth", "normal", "object", "motion")
K = np.array([[210.0, 0, 61.3], [0, 175, 70.8], [0, 0, 1]])
ASKEW = lw.Camera.from_intrinsics(K, SIZE, CAMERA.camera_to_world)


def rays(camera):
    """Through each pixel's centre, with a depth of 1."""
    x, y = np.meshgrid(*map(np.arange, SIZE))
    in_view = np.stack([x, y, np.ones_like(x)], -1) @ np.linalg.inv(camera.intrinsics(SIZE)).T
    return in_view @ camera.camera_to_world[:3, :3].T


def projected(points, pose, intrinsics=K):
    to_camera = np.linalg.inv(pose)
    turn = cv2.Rodrigues(to_camera[:3, :3])[0]
    return cv2.projectPoints(points, turn, to_camera[:3, 3], intrinsics, None)[0][:, 0]


def test_depth_normals_and_masks_are_mitsubas(stage):
    mi.set_variant("scalar_rgb")
    shapes = {"floor": FLOOR} | {it: (PYRAMID[0] + at, PYRAMID[1]) for it, at in PLACES.items()}
    meshes = {}
    for name, (vertices, triangles) in shapes.items():
        meshes[name] = mi.Mesh(name, len(vertices), len(triangles))
        values = mi.traverse(meshes[name])
        values["vertex_positions"], values["faces"] = np.ravel(vertices), np.ravel(triangles)
        values.update()
    scene, directions = mi.load_dict({"type": "scene", **meshes}), rays(ASKEW).reshape(-1, 3)
    hits = [scene.ray_intersect(mi.Ray3f(ASKEW.position, it.tolist())) for it in directions]
    frame = stage.view(SIZE).render(ASKEW, outputs=("depth", "normal", "object"))

    names = stage.object_names
    objects = np.array([names.index(it.shape.id()) if it.is_valid() else -1 for it in hits])
    agree = frame.object.ravel() == objects
    assert set(objects) == {-1, 0, 1, 2} and agree.mean() > 0.999
    depths, normals = np.array([it.t for it in hits]), np.array([it.n for it in hits])
    np.testing.assert_allclose(frame.depth.ravel()[agree], depths[agree], rtol=1e-4)
    is_alike = np.abs(frame.normal.reshape(-1, 3) - normals).max(1) < 0.01
    assert is_alike[objects >= 0].mean() > 0.999


def test_the_floor_lies_where_opencv_projects_it(stage):
    frame = stage.view(SIZE).render(ASKEW, outputs=("depth", "object", "color"))
    y, x = np.nonzero(frame.object == stage.object_names.index("floor"))
    to_floor = rays(ASKEW)[y, x]
    points = ASKEW.position + to_floor * frame.depth[y, x, None]
    points[:, 1] = 0
    assert np.abs(projected(points, CAMERA.camera_to_world) - np.stack([x, y], -1)).max() < 0.01
    np.testing.assert_allclose(ASKEW.intrinsics(SIZE), K, atol=1e-9)
    # The picture has the same lens: the pyramids are red where the mask says.
    is_red = frame.color[..., 0] > 1.4 * frame.color[..., 1]
    assert (is_red == (frame.object > 0)).mean() > 0.985


def test_motion_follows_the_camera_and_the_objects():
    stage = new_stage()
    view, step = stage.view(SIZE), np.array([0.2, 0.1, 0])
    assert not view.render(ASKEW, "motion").motion.round(2).any()
    stage.set_poses(["left"], [PLACES["left"] + step])
    moved = lw.Camera((1.2, 2, 4.9), CAMERA.target, 40)
    frame = view.render(moved, ("motion", "depth", "object"))
    y, x = np.nonzero(frame.object >= 0)
    points = moved.position + rays(moved)[y, x] * frame.depth[y, x, None]
    points[frame.object[y, x] == stage.object_names.index("left")] -= step
    expected = projected(points, CAMERA.camera_to_world) - np.stack([x, y], -1)
    assert np.abs(frame.motion[y, x] - expected).max() < 0.02


def test_the_same_calls_give_the_same_arrays_and_a_patch_shows_at_once():
    patch = {"objects": {"left": None}, "lights": {"lamp": {"position": np.array([-2, 2, 1])}}}

    def film(stage):
        view = stage.view(SIZE)
        frames = [view.render(CAMERA, ALL)]
        stage.patch(patch)
        return frames + [view.render(CAMERA, ALL) for _ in range(6)]

    first, second = film(new_stage()), film(new_stage())
    for a, b in zip(first, second, strict=True):
        assert all(np.array_equal(getattr(a, name), getattr(b, name)) for name in ALL)
    assert [it.object_names for it in first[:2]] == [["floor", "left", "right"], ["floor", "right"]]
    assert psnr(first[1].color, first[-1].color) > 38 > 25 > psnr(first[0].color, first[-1].color)


def test_a_jump_leaves_no_trace_and_a_list_renders_as_its_cameras_do(stage):
    other = lw.Camera((-4, 1, -2), (0, 0.5, 0))
    view = stage.view(SIZE)
    view.render(other)
    after_jump = view.render(CAMERA, ALL)
    together = stage.view(SIZE).render([other, CAMERA], ALL)
    assert psnr(after_jump.color, together[1].color) > 42
    assert np.array_equal(after_jump.depth, together[1].depth)
    assert not np.array_equal(together[0].depth, together[1].depth)
    np.testing.assert_allclose(after_jump.radiance[0, 0], 0.2, rtol=0.01)


def test_an_orthographic_camera_has_exact_depths_and_motion(stage):
    cameras = [lw.Camera((x, 400, 1000), (0, 0.4, 0), height=4) for x in (100, 160)]
    view = stage.view(SIZE)
    view.render(cameras[0], "motion")
    frame = view.render(cameras[1], ("depth", "motion", "object"))
    y, x = np.nonzero(frame.object == stage.object_names.index("floor"))
    pixels = np.stack([x, y], -1)
    middle = (np.array(SIZE) - 1) / 2
    in_view = np.column_stack([(pixels - middle) / 30, frame.depth[y, x], np.ones(len(x))])
    points = in_view @ cameras[1].camera_to_world.T
    assert len(x) > 5000 and np.abs(points[:, 1]).max() < 1e-3
    before = (points @ np.linalg.inv(cameras[0].camera_to_world).T)[:, :2] * 30 + middle
    assert np.abs(frame.motion[y, x] - (before - pixels)).max() < 0.02
