"""Prints every image of a BTF as btf-extractor reads it, for comparison with our readers.

usage: extract.py FILE.btf|FILE.zip

Each image is little-endian 32-bit floats: tv, pv, tl and pl, then rows of RGB from the top.
"""

import sys

import numpy as np
from btf_extractor import Ubo2003, Ubo2014

path = sys.argv[1]
btf = Ubo2003(path) if path.endswith(".zip") else Ubo2014(path)
for tl, pl, tv, pv in btf.angles_set:
    rgb = btf.angles_to_image(tl, pl, tv, pv)[..., ::-1]
    sys.stdout.buffer.write(np.concatenate([[tv, pv, tl, pl], rgb.ravel()]).astype("<f4").tobytes())
