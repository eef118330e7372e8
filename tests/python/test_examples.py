"""The tutorial and the examples run as they are written, and the server shows its stage."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from urllib.request import Request, urlopen

import cv2
import lightwire as lw
import mitsuba as mi
import numpy as np
from conftest import ROOT, new_stage
from lightwire import _notebook


def run(folder, *words):
    subprocess.run([sys.executable, *words], cwd=folder, check=True)


def test_the_tutorial_runs(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    run(tmp_path, "-c", "\n".join(blocks))
    assert (tmp_path / "turntable.mp4").stat().st_size > 1000


def test_the_readmes_program_runs(tmp_path):
    run(tmp_path, ROOT / "examples/catalogue/make_vase.py")
    (tmp_path / "vase.glb").rename(tmp_path / "model.glb")
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    run(tmp_path, "-c", program + "assert frame.depth.shape == (360, 640) and frame.color.any()")


def test_the_catalogue_guide_gives_its_pictures(tmp_path):
    shutil.copytree(ROOT / "examples/catalogue", tmp_path, dirs_exist_ok=True)
    guide = (ROOT / "docs/catalogue.md").read_text()
    assert "".join(re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)).split() == (
        (tmp_path / "studio.toml").read_text().split()
    )
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        program, *words = shlex.split(re.sub(r"\d+x\d+", "40x40", line), comments=True)
        is_ours = program == "lightwire"
        run(tmp_path, *(["-m", program, *words, "--anchors=256"] if is_ours else words))
    red, blue = (cv2.imread(tmp_path / f"hero-{it}.webp", -1) for it in ("red", "blue"))
    assert len(list(tmp_path.glob("*.webp"))) == 6 and red[0, 0, 3] == 0 < red[20, 16, 3]
    assert red[20, 16, 2] > 2 * red[20, 16, 0] and blue[20, 16, 0] > 2 * blue[20, 16, 2]


def test_the_notebooks_cells_run(tmp_path):
    cells = json.loads((ROOT / "examples/notebook.ipynb").read_text())["cells"]
    run(
        tmp_path,
        "-c",
        "\n".join("".join(it["source"]) for it in cells if it["cell_type"] == "code"),
    )


def test_the_data_set_has_masks_that_fill_their_boxes(tmp_path):
    run(tmp_path, ROOT / "examples/coco_data_set.py", "set", "--pictures=3", "--size", "160", "120")
    labels = json.loads((tmp_path / "set/labels.json").read_text())
    assert len(labels["images"]) == 3 and len(labels["annotations"]) > 3
    assert cv2.imread(tmp_path / "set" / labels["images"][0]["file_name"]).shape == (120, 160, 3)
    for label in labels["annotations"]:
        counts = label["segmentation"]["counts"]
        mask = np.repeat(np.arange(len(counts)) % 2, counts).reshape(160, 120).T.astype("u1")
        assert (list(cv2.boundingRect(mask)), mask.sum()) == (label["bbox"], label["area"])


def test_a_notebook_gets_a_server_that_follows_its_stage():
    stage, origin = new_stage(), "http://localhost:8888"
    assert "application/vnd.jupyter.widget-view+json" in stage._repr_mimebundle_()[0]
    root, token = _notebook.link_for(stage, origin).split("#token=")

    def picked():
        headers = {"Authorization": f"Bearer {token}", "Origin": origin}
        return json.load(urlopen(Request(f"{root}pick?x=0.5&y=0.5", headers=headers)))["object"]

    assert picked() == "floor"
    stage.patch({"objects": {"left": {"position": (0, 0, 0)}}})
    assert picked() == "left"
    frame = stage.view((32, 24)).render(stage.camera)
    png = cv2.imdecode(np.frombuffer(frame._repr_png_(), "u1"), cv2.IMREAD_COLOR_RGB)
    assert np.array_equal(png, frame.color)


def test_the_command_writes_depth_normals_and_objects(tmp_path):
    outputs = "--depth d.exr --normals n.exr --objects o.png -o s.png".split()
    run(tmp_path, "-m", "lightwire", "render", "--size=64x48", "--indirect=off", *outputs)
    stage = lw.Stage()
    frame = stage.view((64, 48)).render(stage.camera, ("depth", "normal", "object"))
    depth, normals = (np.array(mi.Bitmap(str(tmp_path / it))) for it in ("d.exr", "n.exr"))
    assert np.isclose(depth[..., 0], frame.depth, rtol=1e-4).mean() > 0.99
    assert np.isclose(normals, frame.normal, atol=1e-3).mean() > 0.99
    objects = cv2.imread(tmp_path / "o.png", cv2.IMREAD_COLOR_RGB) @ np.array([1, 256, 65536])
    assert (objects - 1 == frame.object).mean() > 0.99
    assert (
        json.dumps(stage.object_names, separators=",:").encode()
        in (tmp_path / "o.png").read_bytes()
    )
