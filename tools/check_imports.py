"""Fails if the modules of a folder in src/ import each other in a cycle.

A name that a folder's own module re-exports counts as an import of the file that defines it. What
that module defines itself is common ground, since Rust has it import its children anyway.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
Name = tuple[str, ...]


def module_of(file: Path) -> Name:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def code_of(file: Path) -> str:
    """Without comments, and without the tests at its end."""
    return re.sub(r"//.*", "", re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", file.read_text())[0])


def paths_in(tree: str) -> Iterator[Name]:
    """`a::{b, c::d}` gives `a::b` and `a::c::d`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        leaves = [group[1] + leaf.strip() for leaf in group[2].split(",") if leaf.strip()]
        tree = tree[: group.start()] + ",".join(leaves) + tree[group.end() :]
    return (tuple(path.split()[0].split("::")) for path in tree.split(","))


def absolute(path: Name, module: Name) -> Name:
    if path[0] == "crate":
        return path[1:]
    steps_up = path.count("super")
    return module[: len(module) - steps_up] + path[steps_up:]


def imports() -> dict[Name, dict[str, set[str]]]:
    """For each folder, which of its modules import which."""
    codes = {module_of(it): code_of(it) for it in SOURCE.rglob("*.rs") if "tests" not in str(it)}
    codes.pop(("main",))
    used = {
        module: [
            absolute(path, module)
            for tree in re.findall(r"\buse ([^;]+);", code)
            + re.findall(r"(?<![:\w$])(?:crate|super)(?:::\w+)+", code)
            for path in paths_in(tree)
        ]
        for module, code in codes.items()
    }
    aliases = {
        (*module, path[-1]): path
        for module, paths in used.items()
        for path in paths
        if len(path) > len(module) + 1 and (*module, path[len(module)]) in codes
    }
    folders: dict[Name, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for module, paths in used.items():
        for path in paths:
            while known := [path[:n] for n in range(len(path) + 1) if path[:n] in aliases]:
                if known[0] in codes:
                    break
                path = aliases[known[0]]
            forks = (
                n for n, (own, other) in enumerate(zip(module, path, strict=False)) if own != other
            )
            if (depth := next(forks, None)) is not None and path[: depth + 1] in codes:
                folders[module[:depth]][module[depth]].add(path[depth])
    return folders


def cycles_in(graph: dict[str, set[str]]) -> Iterator[list[str]]:
    """Each is broken once it is found, so that the next can be."""
    while True:
        try:
            TopologicalSorter(graph).prepare()
            return
        except CycleError as error:
            cycle = error.args[1][::-1]
            graph[cycle[0]].remove(cycle[1])
            yield cycle


def main() -> None:
    cycles = [
        f"src/{'/'.join(folder)}: {' -> '.join(cycle)}"
        for folder, graph in sorted(imports().items())
        for cycle in cycles_in(graph)
    ]
    if cycles:
        raise SystemExit("\n".join(["import cycles:", *cycles]))


if __name__ == "__main__":
    main()
