"""Live streaming: latency in Chromium, four viewers against one, memory, and a narrowed link."""

import argparse
import json
import os
import subprocess
from statistics import mean

from support import LIGHTWIRE, ROOT, scene, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=12, help="the length of each measurement")
    parser.add_argument("serve", nargs="*", help="after --: a scene (cornell.toml) and its options")
    args = parser.parse_args()
    serve = args.serve or [scene("cornell")]
    output = subprocess.check_output(
        ["node", ROOT / "benches/serve/measure.js", str(args.seconds), *serve],
        env={**os.environ, "LIGHTWIRE": str(LIGHTWIRE)},
    )
    found = json.loads(output)

    one, four = (mean(turn["fps"] for turn in found[viewers]) for viewers in ("one", "four"))
    # Later turns reuse memory that the first has freed.
    megabytes = (found["four"][0]["megabytes"] - found["one"][0]["megabytes"]) / 3
    wide, narrow = found["wide"], found["narrow"]
    recovery = found["recovery_seconds"]
    rows = [
        [
            "input to picture in Chromium at {}x{}, 95th percentile".format(*latency["size"]),
            f"{latency['p95_ms']:.0f} ms, with frames {latency['frame_ms']:.0f} ms apart",
            f"at most {2 * latency['frame_ms'] + 30:.0f} ms (two frames and 30 ms)",
        ]
        for latency in found["latency"]
    ]
    rows += [
        [
            "frames per second of four moving viewers together",
            f"{four:.1f}, or {four / one:.0%} of one's {one:.1f}",
            "at least 90%",
        ],
        ["memory for each further viewer", f"{megabytes:.0f} MB", "at most 100 MB"],
        [
            f"link cut to a quarter of {wide['kbits']:.0f} kbit/s: latency is back to normal",
            "never" if recovery is None else f"after {recovery:.1f} s",
            "within 3 s",
        ],
        [
            "median latency before and after that cut",
            f"{wide['latency_ms']:.0f} ms, {narrow['latency_ms']:.0f} ms",
            "",
        ],
        ["QP before and after", f"{wide['qp']}, {narrow['qp']}", "rises"],
        [
            "mean threshold before and after",
            f"{wide['threshold']:.1%}, {narrow['threshold']:.1%}",
            "rises",
        ],
    ]
    print(table(["in a window of 640x360", "result", "target"], rows))


if __name__ == "__main__":
    main()
