"""A `lightwire serve` of our own, on a free port of loopback."""

import json
import math
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlsplit

from support.scenes import Table

from .inputs import Word, spell
from .process import Failure, Process
from .scale import Size
from .turn import Turn
from .viewer import Viewer
from .websocket import WebSocket

HOST = "127.0.0.1"
# That of H.264's level 5.2, the highest that every hardware encoder takes.
MOST_MACROBLOCKS_PER_SECOND = 2_073_600


@dataclass(frozen=True)
class Server:
    process: Process
    port: int
    token: str
    pixels: tuple[int, int]
    fps: int
    cleanup: ExitStack

    def request(self, method: str, path: str, body: Table | bytes | None = None) -> bytes:
        with closing(HTTPConnection(HOST, self.port)) as connection:
            text = json.dumps(body).encode() if isinstance(body, dict) else body
            connection.request(method, path, text, {"Authorization": f"Bearer {self.token}"})
            response = connection.getresponse()
            answer = response.read()
        if response.status != 200:
            raise Failure(f"{method} {path}: {response.status} {answer.decode(errors='replace')}")
        return answer

    def join(self, phase: float = 0, is_moving: bool = True, **view: object) -> Viewer:
        view = {"size": self.pixels, "adapt": False, **view}
        viewer = Viewer(WebSocket(HOST, self.port, "/ws"), view, self.fps * is_moving, phase)
        self.cleanup.callback(viewer.close)
        return viewer


@contextmanager
def serve(turn: Turn, size: Size, *words: Word) -> Iterator[Server]:
    """Its limits on frame rate and bit rate are lifted, so that the device sets the pace."""
    pixels = turn.scale.pixels[size]
    macroblocks = math.prod(math.ceil(side / 16) for side in pixels)
    fps = min(turn.scale.most_fps, MOST_MACROBLOCKS_PER_SECOND // macroblocks)
    options = (f"--listen={HOST}:0", f"--fps={fps}", "--max-bitrate=200M")
    token = secrets.token_hex(16)
    command = spell(turn, "serve", *words, *options)
    with turn.launch(*command, LIGHTWIRE_CONTROL_TOKEN=token) as process:
        port = urlsplit(process.output.readline().strip()).port
        if port is None:
            raise Failure("the server printed no link")
        with ExitStack() as cleanup:
            yield Server(process, port, token, pixels, fps, cleanup)
        process.stop()
