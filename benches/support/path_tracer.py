"""Mitsuba's time to a given PSNR, with and without a denoiser. Prints JSON.

Usage: python -m support.path_tracer SCENE WxH DECIBELS FOLDER, with ../shared/tools on the path.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import mitsuba_oidn
import numpy as np
import path_trace

from . import scene
from .pictures import score, write_exr

# Past this, the plain time is extrapolated at 3 dB per doubling, which flatters Mitsuba.
MOST_SAMPLES = 64


def main(name: str, size: str, wanted: float, folder: Path) -> dict[str, str]:
    mitsuba = path_trace.mi
    loaded = path_trace.load(scene(name), *map(int, size.split("x")))
    path_trace.render(loaded, 1)

    def decibels(image: Any) -> float:
        write_exr(np.asarray(image, np.float32), folder / "peer.exr")
        return score(folder / "peer.exr", name)[0]

    results: dict[str, str] = {}
    total: Any = 0.0
    samples, seconds, reached = 0, 0.0, 0.0
    while samples < MOST_SAMPLES and len(results) < 2:
        batch = max(samples, 1)
        start = time.perf_counter()
        total = total + batch * np.array(mitsuba.render(loaded, spp=batch, seed=1000 + samples))
        seconds += time.perf_counter() - start
        samples += batch
        image = np.asarray(total / samples, np.float32)
        reached = decibels(image)
        if reached >= wanted:
            results.setdefault("plain", f"{seconds:.1f} ({samples} spp)")
        if "denoised" not in results:
            start = time.perf_counter()
            denoised = mitsuba_oidn.denoise(image, hdr=True)
            with_denoiser = seconds + time.perf_counter() - start
            if decibels(denoised) >= wanted:
                results["denoised"] = f"{with_denoiser:.1f} ({samples} spp)"
    more = 10 ** ((wanted - reached) / 10)
    results.setdefault("plain", f"about {seconds * more:.0f} (extrapolated from {samples} spp)")
    results.setdefault("denoised", f"over {seconds:.0f}")
    return results


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))))
