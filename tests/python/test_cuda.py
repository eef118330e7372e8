"""Tensors that stay on the device, against a stand-in for CUDA that shares lavapipe's memory."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import lightwire as lw
import pytest
from conftest import ROOT

MESA = ROOT / ".tools/mesa"


def nvenc_headers():
    command = "cargo metadata --offline --format-version=1 --filter-platform=host-tuple".split()
    packages = json.loads(subprocess.check_output(command, cwd=ROOT))["packages"]
    (manifest,) = (it["manifest_path"] for it in packages if it["name"] == "moq-nvenc")
    return Path(manifest).with_name("src") / "sys/headers"


def test_tensors_go_in_and_come_out_through_shared_memory(tmp_path):
    paths = {"LD_LIBRARY_PATH": f"{tmp_path}:{MESA}/lib", "VK_ICD_FILENAMES": f"{MESA}/icd.json"}
    env, log = os.environ | paths, tmp_path / "log"
    report = subprocess.check_output(["lightwire", "doctor"], env=env, text=True)
    (uuid,) = re.findall(r"UUID: *(\w+)", report)
    macros = [f'-DLOG="{log}"', f'-DUUID="{uuid}"']
    source, library = ROOT / "tests/codec/nvenc_stand_in.c", tmp_path / "libcuda.so.1"
    compiler = ["cc", "-shared", "-fPIC", *macros, "-I", nvenc_headers()]
    subprocess.run([*compiler, source, "-o", library], check=True)
    subprocess.run([sys.executable, Path(__file__).with_name("with_cuda.py")], env=env, check=True)
    lines = log.read_text().splitlines()
    assert not [it for it in lines if "violation" in it]
    assert lines.count(f"copy {96 * 64 * 3}") == 12
    assert lines.count("free") >= lines.count("allocation") == 24


def test_a_view_for_cuda_says_why_there_is_none(stage):
    with pytest.raises(lw.GpuError, match="no tensors in CUDA's memory: "):
        stage.view((8, 8), device="cuda")
