"""A shared server: how busy the device is, spectators, resizing, and lost devices."""

import json
import os
import subprocess
from typing import Any

from support import LIGHTWIRE, ROOT, table
from support.scenes import BOX, argument_parser, scene

Rows = list[list[object]]


def scheduling(found: Any) -> Rows:
    return [
        [
            f"four viewers, {run['ms']} ms for a submission, {run['build']}",
            f"{run['fps']:.1f} frames a second, device {run['busy']:.1%} busy, "
            f"median latency {run['latency_ms']:.0f} ms",
        ]
        for run in found
    ]


def spectators(found: Any) -> Rows:
    return [
        [
            f"broadcast to {run['count']}",
            f"{run['cpu_ms']:.1f} ms of processor time a frame, "
            f"{run['rendered_share']:.2f} frames rendered for each received, "
            f"{run['megabytes']:.0f} MB",
        ]
        for run in found
    ]


def resizing(found: Any) -> Rows:
    return [
        [
            f"a viewer beside one that resizes, {run['mode']}",
            f"usual frame time {run['usual_ms']:.0f} ms before and {run['during_ms']:.0f} ms "
            f"meanwhile, longest gap {run['longest_ms']:.0f} ms; "
            f"the other had {run['streams']} sizes, up to {run['largest']}",
        ]
        for run in found
    ]


def losses(found: Any) -> Rows:
    megabytes = ", ".join(f"{it:.0f}" for it in found["megabytes"][4::5])
    return [
        ["from a lost device to a picture, at the longest", f"{max(found['seconds']):.1f} s"],
        ["memory after 1 loss", f"{found['megabytes'][0]:.0f} MB"],
        ["memory after 5, 10, 15 and 20", f"{megabytes} MB"],
    ]


PARTS = {part.__name__: part for part in (scheduling, spectators, resizing, losses)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--seconds", type=float, default=10, help="the length of a measurement")
    parser.add_argument("--against", default="", metavar="BINARY", help="for scheduling: a peer")
    parser.add_argument("--scene", default=BOX, help="one of the benchmarks' scenes")
    args = parser.parse_args()
    rows = []
    for name in args.only or PARTS:
        script = ROOT / "benches/fleet/measure.js"
        output = subprocess.check_output(
            ["node", script, name, str(args.seconds), args.against, scene(args.scene)],
            env={**os.environ, "LIGHTWIRE": str(LIGHTWIRE)},
        )
        rows += PARTS[name](json.loads(output))
    print(table(["measure", "result"], rows))


if __name__ == "__main__":
    main()
