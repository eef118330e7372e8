"""Follows deploy/Dockerfile without a container engine, and runs the manifests' containers."""

import json
import shutil
import socket
import subprocess
import tempfile
import urllib.request
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from clean_root import Root

CHECKOUT = Path(__file__).resolve().parents[1]
TOKEN = "a-token-for-the-check"
SCENE = """
[[model]]
file = "fin.obj"
keys = [{ time = 0, position = [0, 0, 0] }, { time = 2, position = [1, 0, 0] }]
"""


def base_image(name: str, path: Path) -> Root:
    """Both images are a minimal Debian. Rust's adds a linker and the toolchain."""
    release = next(word for word in name.replace(":", "-").split("-")[::-1] if word != "slim")
    root = Root.bootstrap(path, release)
    if name.startswith("rust:"):
        root.run("apt-get", "install", "-y", "--no-install-recommends", "gcc", "libc6-dev")
        root.add_rust()
    return root


def copy(root: Root, words: list[str], stages: dict[str, Root]) -> None:
    context = CHECKOUT
    if words[0].startswith("--from="):
        context = stages[words.pop(0).removeprefix("--from=")].path
    *sources, destination = words
    for source in (context / name.lstrip("/") for name in sources):
        if source.is_dir():
            shutil.copytree(source, root.inside(destination))
        else:
            shutil.copy(source, root.inside(destination))


def build(scratch: Path) -> tuple[Root, list[str]]:
    """The last stage, and its entry point."""
    text = (CHECKOUT / "deploy/Dockerfile").read_text().replace("\\\n", " ")
    stages: dict[str, Root] = {}
    entry_point: list[str] = []
    for line in text.splitlines():
        match line.split():
            case [] | ["#" | "EXPOSE" | "CMD", *_]:
                pass
            case ["FROM", image, *alias]:
                name = alias[-1] if alias else "image"
                root = stages[name] = base_image(image, scratch / name)
            case ["RUN", *_]:
                root.run("sh", "-c", line.removeprefix("RUN"))
            case ["COPY", *words]:
                copy(root, words, stages)
            case ["WORKDIR", folder]:
                root.inside(folder).mkdir(exist_ok=True)
                root.folder = folder
            case ["ENV", setting]:
                root.environment.update([setting.partition("=")[::2]])
            case ["USER", user]:
                root.user = user
                users = [it.split(":") for it in root.inside("/etc/passwd").read_text().split("\n")]
                root.environment["HOME"] = next(it[5] for it in users if ":".join(it[2:4]) == user)
            case ["ENTRYPOINT", *_]:
                entry_point = json.loads(line.removeprefix("ENTRYPOINT"))
            case _:
                raise SystemExit(f"this check cannot follow: {line}")
    return root, entry_point


def container_in(manifest: str) -> Any:
    first = next(yaml.safe_load_all((CHECKOUT / "deploy" / manifest).read_text()))
    return first["spec"]["template"]["spec"]["containers"][0]


def command(image: Root, entry_point: list[str], container: Any, **changes: str) -> list[str]:
    """What a node would run, but on lavapipe, and with the token for any secret."""
    variables = {it["name"]: it.get("value", TOKEN) for it in container["env"]}
    environment = image.environment | variables | {"LIGHTWIRE_ADAPTER": "lavapipe"} | changes
    writable = [it["mountPath"] for it in container["volumeMounts"] if not it.get("readOnly")]
    words = container.get("command", entry_point) + container["args"]
    return replace(image, environment=environment).command(words, writable)


def check_server(image: Root, entry_point: list[str]) -> None:
    container = container_in("server.yaml")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    container["args"] = [it.replace("0.0.0.0:8080", address) for it in container["args"]]
    probes = [container[f"{it}Probe"]["httpGet"]["path"] for it in ("startup", "readiness")]
    words = command(image, entry_point, container)
    with subprocess.Popen(words, stdout=subprocess.PIPE) as server:
        try:
            if not (server.stdout and server.stdout.readline()):
                raise SystemExit("the server did not start")
            for path in [*probes, "/metrics", "/stream.mp4?size=320x180"]:
                headers = {"Host": "lightwire", "Authorization": f"Bearer {TOKEN}"}
                request = urllib.request.Request(f"http://{address}{path}", headers=headers)
                with urllib.request.urlopen(request, timeout=300) as answer:
                    print(path, answer.status, len(answer.read(4000)), "bytes")
        finally:
            server.terminate()
    if server.returncode != 0:
        raise SystemExit(f"SIGTERM ended the server with status {server.returncode}")


def check_film(image: Root, entry_point: list[str]) -> None:
    container, film = container_in("film.yaml"), image.inside("/data/film")
    for index in "01":
        changes = {"JOB_COMPLETION_INDEX": index, "SIZE": "160x90", "SEGMENT_SECONDS": "1"}
        subprocess.run(command(image, entry_point, container, **changes), check=True)
    (film / "list").write_text("".join(f"file {it.name}\n" for it in sorted(film.glob("*.mp4"))))
    decode = "ffmpeg -v error -xerror -f concat -i list -f rawvideo -pix_fmt gray -"
    frames = len(subprocess.check_output(decode.split(), cwd=film)) // (160 * 90)
    if frames != 60:
        raise SystemExit(f"the joined film has {frames} frames, not 60")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        image, entry_point = build(Path(scratch))
        data = image.inside("/data")
        data.mkdir()
        (data / "scene.toml").write_text(SCENE)
        (data / "fin.obj").write_text("v -1 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
        shutil.chown(data, int(image.user.split(":")[0]))
        check_server(image, entry_point)
        check_film(image, entry_point)
    print("the image serves, and renders a film in segments")


if __name__ == "__main__":
    main()
