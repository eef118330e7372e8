"""A frame's delay over real TCP, on a link with a long round trip that loses packets."""

import argparse
import fcntl
import json
import os
import random
import select
import struct
import subprocess
import sys
import time
from collections import deque
from typing import Any

import numpy as np
from support import LIGHTWIRE, ROOT, table

SERVER, CLIENT = "10.0.0.1", "10.0.0.2"
# From linux/if_tun.h: a device that carries bare IP packets.
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000


def open_tun(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
    return device


def configure(enter: list[str], name: str, own: str, peer: str) -> None:
    subprocess.run([*enter, "ip", "address", "add", own, "peer", peer, "dev", name], check=True)
    subprocess.run([*enter, "ip", "link", "set", name, "up"], check=True)


def relay(ends: list[int], delay: float, loss: float, client: "subprocess.Popen[bytes]") -> None:
    """Does netem's job, which not every kernel has, until the client has its results."""
    chance, results = random.Random(1), [client.stdout.fileno()] if client.stdout else []
    queue: deque[tuple[float, int, bytes]] = deque()
    while True:
        wait = max(queue[0][0] - time.monotonic(), 0) if queue else None
        for ready in select.select(ends + results, [], [], wait)[0]:
            if ready in results:
                return
            packet = os.read(ready, 65536)
            if chance.random() >= loss:
                queue.append((time.monotonic() + delay, ends[ready == ends[0]], packet))
        while queue and queue[0][0] <= time.monotonic():
            os.write(*queue.popleft()[1:])


def percentiles(values: list[float]) -> str:
    return ", ".join(f"{it:.0f}" for it in np.percentile(values, [50, 95, 99]))


def row(loss: float, found: Any, seconds: float) -> list[object]:
    frames = len(found["delays_ms"])
    return [
        f"{loss:g}%",
        percentiles(found["delays_ms"]),
        percentiles(found["latencies_ms"]),
        f"{frames / seconds:.1f}",
        f"{found['bytes'] / frames / 1000:.1f}",
        f"{np.mean(found['qps']):.1f}",
    ]


def measure(args: argparse.Namespace, server_namespace: int) -> list[list[object]]:
    ends = [open_tun("server"), open_tun("client")]
    enter = ["nsenter", "--net", "--target", str(server_namespace)]
    subprocess.run(["ip", "link", "set", "server", "netns", str(server_namespace)], check=True)
    configure(enter, "server", SERVER, CLIENT)
    configure([], "client", CLIENT, SERVER)
    # Rendering in software must not delay the link.
    server = [*enter, "nice", "-n", "15", str(LIGHTWIRE)]
    script = ["node", str(ROOT / "benches/lossy_link/measure.js")]
    rows = []
    for loss in args.loss:
        words = [*script, str(args.seconds), args.size, SERVER, *server]
        with subprocess.Popen(words, stdout=subprocess.PIPE) as client:
            relay(ends, args.round_trip / 2000, loss / 100, client)
            rows.append(row(loss, json.loads(client.communicate()[0]), args.seconds))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--round-trip", type=float, default=40, metavar="MS")
    parser.add_argument("--loss", type=float, nargs="+", default=[0, 1, 3], metavar="PERCENT")
    parser.add_argument("--seconds", type=float, default=60, help="for each rate of loss")
    parser.add_argument("--size", default="320x180")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if not args.inside:
        # Neither namespace has a name, so both end with their processes.
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        os.execvp(unshare[0], [*unshare, sys.executable, *sys.argv, "--inside"])
    holder = ["unshare", "--net", "sh", "-c", "echo; cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as namespace:
        if not (namespace.stdout and namespace.stdout.readline()):
            raise SystemExit("cannot make a network namespace")
        rows = measure(args, namespace.pid)
    print("Times are the 50th, 95th and 99th percentile, in ms.")
    columns = ["loss each way", "a frame's delay", "input to picture"]
    print(table([*columns, "frames a second", "kB a frame", "QP"], rows))


if __name__ == "__main__":
    main()
