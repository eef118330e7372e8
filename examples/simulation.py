"""Drives an object of a running server from a simulation, and saves a still of where it ends.

export LIGHTWIRE_CONTROL_TOKEN=$(openssl rand -hex 16)
lightwire serve --control &
python3 examples/simulation.py
"""

import argparse
import json
import os
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

GRAVITY = 9.81
RESTITUTION = 0.75
STEPS_PER_SECOND = 30


def call(url: str, patch: object = None) -> bytes:
    """GET, or with a patch PATCH."""
    request = urllib.request.Request(
        url,
        data=None if patch is None else json.dumps(patch).encode(),
        method="GET" if patch is None else "PATCH",
        headers={"Authorization": f"Bearer {os.environ['LIGHTWIRE_CONTROL_TOKEN']}"},
    )
    try:
        with urllib.request.urlopen(request) as response:
            return bytes(response.read())
    except urllib.error.HTTPError as error:
        raise SystemExit(f"{error.code}: {error.read().decode().strip()}") from error
    except urllib.error.URLError as error:
        raise SystemExit(f"cannot reach {url}: {error.reason}") from error


def bounces(height: float) -> Iterator[float]:
    """The height at each step of a ball that is dropped."""
    speed = 0.0
    while True:
        yield height
        speed -= GRAVITY / STEPS_PER_SECOND
        height += speed / STEPS_PER_SECOND
        if height < 0:
            height, speed = 0.0, -RESTITUTION * speed


def main() -> None:
    parser = argparse.ArgumentParser(description="Bounces an object, and saves a still.")
    parser.add_argument("--server", default="http://127.0.0.1:8080")
    parser.add_argument("--object", default="brass_ball")
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--size", default="640x360")
    parser.add_argument("--output", type=Path, default=Path("still.png"))
    args = parser.parse_args()
    if "LIGHTWIRE_CONTROL_TOKEN" not in os.environ:
        parser.error("set LIGHTWIRE_CONTROL_TOKEN to the server's control token")

    objects = json.loads(call(f"{args.server}/scene"))["objects"]
    if args.object not in objects:
        parser.error(f"there is no object {args.object}; there are {', '.join(objects)}")
    x, ground, z = objects[args.object]["position"]
    start = time.monotonic()
    for step, height in enumerate(islice(bounces(1.5), int(args.seconds * STEPS_PER_SECOND))):
        time.sleep(max(start + step / STEPS_PER_SECOND - time.monotonic(), 0))
        patch = {"objects": {args.object: {"position": [x, ground + height, z]}}}
        call(f"{args.server}/scene", patch)
    args.output.write_bytes(call(f"{args.server}/still.png?size={args.size}"))
    print(f"wrote {args.output}")


if __name__ == "__main__":
    main()
