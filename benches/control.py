"""Live scenes: patches against files, their cost against keys, pauses, and memory."""

import json
import os
import subprocess
from statistics import mean
from typing import Any

from support import LIGHTWIRE, ROOT, table
from support.scenes import PUBLIC, argument_parser, public_file

Rows = list[dict[str, Any]]


def likeness(rows: Rows) -> str:
    def decibels(value: float | None) -> str:
        return "the same" if value is None else f"{value:.1f} dB"

    header = ["change", "still", "stream at rest", "answer", "then the frame", "key frames"]
    cells = [
        [row["kind"], decibels(row["stillDb"]), decibels(row["streamDb"])]
        + [f"{row['answerMs']:.0f} ms", f"{row['frameMs']:.0f} ms", row["keyFrames"]]
        for row in rows
    ]
    return table(header, cells)


def costs(turns: Rows) -> str:
    def row(label: str, key: str) -> list[str]:
        keyed, patched = (
            mean(turn[key] for turn in turns if turn["isPatched"] == side) for side in (False, True)
        )
        return [label, f"{keyed:.0f}", f"{patched:.0f}", f"{patched / keyed:.2f}"]

    rows = [row("ms", "ms"), row("processor ms", "processorMs"), row("bytes", "bytes")]
    return table(["a frame's", "from keys", "from patches", "ratio"], rows)


def pauses(rows: Rows) -> str:
    cells = [[it["kind"], f"{it['longestMs']:.0f} ms", f"{it['usualMs']:.0f} ms"] for it in rows]
    return table(["during", "longest gap", "usual gap afterwards"], cells)


def memory(rows: Rows) -> str:
    cells = [
        [it["count"], it["frames"], f"{it['megabytes']:.0f}", f"{it['deviceBytes'] / 2**20:.0f}"]
        for it in rows
    ]
    return table(["patches", "frames", "resident MB", "device MB"], cells)


PARTS = {part.__name__: part for part in (likeness, costs, pauses, memory)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    args = parser.parse_args()
    building = [public_file("sponza.obj")] if PUBLIC else []
    for name in args.only or PARTS:
        output = subprocess.check_output(
            ["node", ROOT / "benches/control/measure.js", name, *building],
            env={**os.environ, "LIGHTWIRE": str(LIGHTWIRE)},
        )
        print(PARTS[name](json.loads(output)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
