"""A stage as the live view in a notebook.

A server lets only the sites that it knows embed it. So the page first says where it is, and the
server starts then.
"""

import secrets
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ._core import Server, Stage
from ._errors import Error

_SERVERS = WeakKeyDictionary[Stage, dict[str, Server]]()


def link_for(stage: Stage, origin: str) -> str:
    servers = _SERVERS.setdefault(stage, {})
    if origin not in servers:
        servers[origin] = stage.serve(token=secrets.token_hex(16), allow_origins=[origin])
    return servers[origin].url


def widget_for(stage: Stage) -> Any:
    from anywidget import AnyWidget

    def answer(widget: AnyWidget, message: dict[str, str], _buffers: object) -> None:
        try:
            widget.send({"link": link_for(stage, message["origin"])})
        except Error as error:
            widget.send({"error": str(error)})

    source = Path(__file__).with_name("widget.js").read_text()
    widget = type("LiveView", (AnyWidget,), {"_esm": source})()
    widget.on_msg(answer)
    return widget


def live_view(stage: Stage, **options: object) -> object:
    if not find_spec("anywidget"):
        return {"text/plain": f"{stage!r}\nInstall anywidget to see it live."}
    return widget_for(stage)._repr_mimebundle_(**options)
