"""A benchmark that is made of named parts."""

import argparse
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

Part = Callable[[Path], str]


def run_parts(parser: argparse.ArgumentParser, parts: Mapping[str, Part], names: list[str]) -> None:
    """Run the named parts, or all, each in a scratch folder, and print their reports."""
    for name in names:
        if name not in parts:
            parser.error(f"there is no part {name}; choose from {', '.join(parts)}")
    for name in names or parts:
        with tempfile.TemporaryDirectory() as folder:
            print(f"## {name}\n\n{parts[name](Path(folder))}\n", flush=True)
