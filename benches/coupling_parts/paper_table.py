"""Render2MPEG's Table 1 for our scenes, with its equations as printed."""

from pathlib import Path

from support import table

from . import SCENES, Size, flags, show

# qscale 2 and 48, and the paper's reference.
SETTINGS = [("paper", 10), ("paper", 38), ("2%", 28)]
# The paper's threshold, clusters per cut, lightcut seconds, frame seconds and speed-up, at 512x512.
PAPER = {
    "cornell": ["7.9%, 160, 3.0, 6.6, 1.5x", "14.4%, 54, 1.6, 5.2, 3.1x", "2%, 218, 4.0, 7.5, 1x"],
    "sponza": [
        "5.7%, 454, 19.0, 35.0, 1.9x",
        "12.9%, 80, 9.1, 25.1, 5.2x",
        "2%, 605, 34.5, 50.4, 1x",
    ],
    "sibenik": [
        "7.0%, 501, 6.5, 7.4, 1.7x",
        "15.4%, 146, 4.4, 5.3, 3.3x",
        "2%, 673, 12.4, 13.2, 1x",
    ],
    "conference": ["", "", "2%, 281"],
}


def report(size: Size, folder: Path) -> str:
    rows = []
    for name in SCENES:
        runs = [
            [
                show(folder, flags(name, size, *setting), "error", mode)
                for mode in ("pixel", "cache")
            ]
            for setting in SETTINGS
        ]
        for (threshold, qp), (exact, cached), theirs in zip(
            SETTINGS, runs, PAPER.get(name, [""] * 3), strict=True
        ):
            last = exact[-1]
            frame_ms = sum(time for stage, time in last["ms"].items() if stage != "reference")
            rows.append(
                [
                    name,
                    f"QP {qp}" if threshold == "paper" else threshold,
                    f"{last['mean_threshold']:.1%}",
                    f"{last['mean_cut']:.0f}",
                    f"{last['ms']['lightcuts'] / 1e3:.2f}",
                    f"{frame_ms / 1e3:.2f}",
                    f"{runs[-1][0][-1]['ms']['lightcuts'] / last['ms']['lightcuts']:.1f}x",
                    f"{last['over_threshold']:.0%}",
                    f"{sum(frame['ms']['lightcuts'] for frame in cached) / 1e3:.2f}",
                    f"{cached[-1]['over_threshold']:.0%}",
                    theirs,
                ]
            )
    header = [
        "scene",
        "setting",
        "threshold",
        "cut",
        "lightcuts, s",
        "frame, s",
        "speed-up",
        "over threshold",
    ]
    return table(
        [*header, "filling the cache, s", "over threshold, cached", "the paper's first five"], rows
    )
