"""A viewer that looks from side to side, and notes when each frame arrives."""

import contextlib
import json
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

from support.scenes import Table

from .process import Failure
from .websocket import WebSocket

SWING_RADIANS, SWING_SECONDS = 0.25, 4.4


@dataclass(frozen=True)
class Frame:
    at: float
    header: Table
    # Since the view that it shows was sent.
    latency: float
    data: bytes


def swung(camera: Table, phase: float) -> Table:
    angle = SWING_RADIANS * math.sin(phase)
    sin, cos = math.sin(angle), math.cos(angle)
    (x, _, z), (to_x, y, to_z) = camera["position"], camera["target"]
    dx, dz = to_x - x, to_z - z
    return camera | {"target": (x + dx * cos + dz * sin, y, z + dz * cos - dx * sin)}


class Viewer:
    """It sends `fps` views a second, so that every frame has a new one. At 0 it rests."""

    def __init__(self, socket: WebSocket, view: Table, fps: int, phase: float) -> None:
        self.frames: list[Frame] = []
        self._socket, self._fps, self._phase = socket, fps, phase
        self._input_times = [perf_counter()]
        self._news = threading.Condition()
        self._error: Exception | None = None
        self._closed = threading.Event()
        self.send(type="hello", version=1, view=view)
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, **message: object) -> None:
        self._socket.send(json.dumps(message).encode())

    def until(self, is_wanted: Callable[[Table], bool]) -> Frame:
        """The first frame with such a header, whether it has arrived or is yet to."""
        seen = 0
        with self._news:
            while True:
                for frame in self.frames[seen:]:
                    if is_wanted(frame.header):
                        return frame
                if self._error:
                    raise self._error
                seen = len(self.frames)
                self._news.wait()

    def frame(self, number: int) -> Frame:
        return self.until(lambda header: header["frame"] == number)

    def close(self) -> None:
        self._closed.set()
        self._socket.close()

    def _listen(self) -> None:
        while not self._error:
            try:
                message = self._socket.receive()
                if isinstance(message, str):
                    self._take_text(json.loads(message))
                else:
                    self._take_frame(message)
            except Exception as error:  # `until` raises it in the thread that waits.
                self._error = error
            with self._news:
                self._news.notify_all()

    def _take_text(self, message: Table) -> None:
        if message["type"] == "error":
            raise Failure(f"a viewer was sent away: {message['message']}")
        if message["type"] == "welcome" and self._fps:
            threading.Thread(target=self._move, args=[message["camera"]], daemon=True).start()

    def _take_frame(self, message: bytes) -> None:
        at = perf_counter()
        start = 4 + int.from_bytes(message[:4], "big")
        header = json.loads(message[4:start])
        self.send(type="ack", frame=header["frame"])
        latency = at - self._input_times[header["input"]]
        with self._news:
            self.frames.append(Frame(at, header, latency, message[start:]))

    def _move(self, camera: Table) -> None:
        # The listener reports a broken link.
        with contextlib.suppress(OSError):
            while not self._closed.wait(1 / self._fps):
                now = perf_counter()
                phase = self._phase + math.tau * (now - self._input_times[0]) / SWING_SECONDS
                self._input_times.append(now)
                self.send(
                    type="view", input=len(self._input_times) - 1, camera=swung(camera, phase)
                )
