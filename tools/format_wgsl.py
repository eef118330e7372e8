"""Formats the WGSL files: indents them by their brackets, and breaks lines that are too wide.

With --check it changes nothing, and fails if it would. It leaves line breaks that are there alone.
"""

import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 120
STEP = 4
# A line breaks before one of the loosest operators that it has.
OPERATORS = ["||", "&&", "| ^", "&", "< > <= >= == !=", "+ -", "* /"]
STARTS_WITH_OPERATOR = re.compile(r"([-+*/%^]|\|\|?|&&?|[<>]=?|[=!]=|<<|>>) |\.[a-z]")
# Only a template's angle brackets have no space before them.
BRACKET = re.compile(r"[()\[\]{}]|(?<=\w)<|(?<=\w)>|(?<=\w>)>")
# A call is opened up if it takes this share of its line, although there are operators beside it.
DOMINANT_SHARE = 0.7


def outermost(code: str) -> tuple[str, list[tuple[int, int]]]:
    """The code with all inside of brackets blanked, and where its parentheses open and close."""
    masked, groups, opened = list(code), [], []
    for bracket in BRACKET.finditer(code):
        if bracket[0] in "([{<":
            opened.append(bracket.start())
        elif opened:
            start, end = opened.pop(), bracket.start()
            masked[start + 1 : end] = "_" * (end - start - 1)
            groups += [(start, end)] if bracket[0] == ")" and not opened else []
    return "".join(masked), groups


def split_after(code: str, separator: str) -> list[str]:
    ends = [found.end() for found in re.finditer(separator, outermost(code)[0])]
    spans = pairwise([0, *ends, len(code)])
    return [code[start:end].strip() for start, end in spans if start < end]


def halves(code: str, room: int) -> list[str]:
    """The lines that one which is too wide becomes. They may still be too wide themselves."""
    if code.startswith("for (") and "; " in code:
        head, _, tail = code.rpartition("; ")
        return [head + ";", tail]
    if len(items := split_after(code, ",")) > 1:
        return items
    masked, groups = outermost(code)
    start, end = max(groups, key=lambda group: group[1] - group[0], default=(0, 0))
    is_call = bool(re.search(r"[\w>]$", code[:start]))
    if not (is_call and end - start > DOMINANT_SHARE * len(code)):
        for operators in OPERATORS:
            places = [at for at in range(room + 1) if masked.startswith(spaced(operators), at)]
            if places and places[-1] > room / 3:
                return [code[: places[-1]], code[places[-1] + 1 :]]
    if not groups:
        return [code]
    return [code[: start + 1], code[start + 1 : end] + "," * is_call, code[end:]]


def spaced(operators: str) -> tuple[str, ...]:
    return tuple(f" {operator} " for operator in operators.split())


def formatted(text: str) -> Iterator[str]:
    waiting = [line.strip() for line in reversed(text.strip().splitlines())]
    # For each open bracket, the indent of what closes it.
    opened: list[int] = []
    continues = False
    while waiting:
        line = waiting.pop()
        code, _, comment = (part.rstrip() for part in line.partition("//"))
        base = (opened[-1] + STEP * (not code.startswith(tuple(")]}")))) if opened else 0
        indent = base + STEP * bool(continues or STARTS_WITH_OPERATOR.match(code))
        room = WIDTH - indent
        if len(line) > room:
            if not code:
                first, *rest = textwrap.wrap(comment.strip(), room - 3, break_on_hyphens=False)
                goes_on = not comment.endswith((".", ":")) and waiting[-1].startswith("// ")
                rest += [waiting.pop()[3:]] if goes_on else []
                parts = [f"// {first}", f"// {' '.join(rest)}"]
            else:
                parts = [f"//{comment}", code] if comment else halves(code, room)
            if len(parts) > 1 and line not in parts:
                waiting.extend(reversed(parts))
                continue
        for bracket in re.findall(r"[()\[\]{}]", code):
            if bracket in "([{":
                opened.append(base if bracket == "{" else indent)
            else:
                base = min(base, opened.pop())
        continues = code.endswith("=") if code else continues
        yield " " * indent + line if line else ""


def main() -> None:
    faults = []
    for file in sorted(it for top in ("kernels", "wgsl") for it in (ROOT / top).rglob("*.wgsl")):
        lines = list(formatted(file.read_text()))
        text = "\n".join(lines) + "\n"
        if "--check" not in sys.argv:
            file.write_text(text)
        if text != file.read_text() or any(len(line) > WIDTH for line in lines):
            faults.append(str(file.relative_to(ROOT)))
    if faults:
        raise SystemExit("\n".join(["not as tools/format_wgsl.py wants them:", *faults]))


if __name__ == "__main__":
    main()
