"""Measurements through the Python package, where the suite's own interpreter has it."""

import json
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from .inputs import Word, spell
from .process import Failure
from .scale import Size
from .turn import SETTLING_FRAMES, Timing, Turn

IS_INSTALLED = find_spec("lightwire") is not None


def time_sensor(turn: Turn, case: str, size: Size, scene: Word) -> Timing:
    """A steady call of one of the cases in `sensor_cases.py`."""
    with turn.launch("render", "--help") as process:
        is_of_its_time = any("--depth" in line for line in process.output)
    if not is_of_its_time:
        raise Failure("has no Python package")
    script = Path(__file__).with_name("sensor_cases.py")
    words = spell(turn, case, scene, turn.scale.size(size), turn.scale.frames)
    # Without -P, the modules beside the script would hide the standard ones.
    with replace(turn, binary=Path(sys.executable)).launch("-P", script, *words) as process:
        seconds = json.load(process.output)
    steady = seconds[SETTLING_FRAMES:]
    return Timing(fmean(steady), process.peak_megabytes, worst=max(steady))
