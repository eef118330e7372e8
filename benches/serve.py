"""Live streaming: latency in Chromium, four viewers against one, memory, and a narrowed link."""

import json
import os
import subprocess
from statistics import mean

from support import LIGHTWIRE, ROOT, table
from support.scenes import BOX, argument_parser, scene


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seconds", type=float, default=12, help="the length of each measurement")
    parser.add_argument("--scene", default=BOX, help="one of the benchmarks' scenes")
    parser.add_argument("serve", nargs="*", help="after --: options of the server")
    args = parser.parse_args()
    serve = [scene(args.scene), *args.serve]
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
        ]
        for latency in found["latency"]
    ]
    rows += [
        [
            "frames per second of four moving viewers together",
            f"{four:.1f}, or {four / one:.0%} of one's {one:.1f}",
        ],
        ["memory for each further viewer", f"{megabytes:.0f} MB"],
        [
            f"link cut to a quarter of {wide['kbits']:.0f} kbit/s: latency is back to normal",
            "never" if recovery is None else f"after {recovery:.1f} s",
        ],
        [
            "median latency before and after that cut",
            f"{wide['latency_ms']:.0f} ms, {narrow['latency_ms']:.0f} ms",
        ],
        ["QP before and after", f"{wide['qp']}, {narrow['qp']}"],
        [
            "mean threshold before and after",
            f"{wide['threshold']:.1%}, {narrow['threshold']:.1%}",
        ],
    ]
    print(table(["in a window of 640x360", "result"], rows))


if __name__ == "__main__":
    main()
