"""What the coupling saves, beside Render2MPEG, and how moving scenes behave."""

from functools import partial

from coupling_parts import figures, moving, paper_table, savings
from support.parts import Part, run_parts
from support.scenes import argument_parser

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument(
        "parts", nargs="*", help="any of savings, parts, table, figures, moving; all by default"
    )
    parser.add_argument("--size", default="160x90", help="for the parts with a lightcut per pixel")
    arguments = parser.parse_args()
    width, height = map(int, arguments.size.split("x"))
    parts: dict[str, Part] = {
        "savings": savings.report,
        "parts": savings.parts,
        "table": partial(paper_table.report, (width, height)),
        "figures": partial(figures.report, (width, height)),
        "moving": moving.report,
    }
    run_parts(parser, parts, arguments.parts)
