"""Pieces of LaTeX that every report shares."""

from collections.abc import Sequence

PREAMBLE = "% Needs \\usepackage{booktabs,graphicx}\n"
_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "|": r"\textbar{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        # After a line break, these would be read as its options.
        "[": "{[}",
        "*": "{*}",
        "\n": " ",
        "\r": " ",
    }
)


def escape(text: str) -> str:
    """Return LaTeX that prints the text as it is."""
    return text.translate(_ESCAPES)


def fitted_tabular(header: Sequence[Sequence[str]], body: Sequence[Sequence[str]]) -> str:
    """Return a booktabs table of ready-made cells, shrunk if it is wider than the line."""
    return "\n".join(
        [
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{l{'r' * (len(header[-1]) - 1)}}}",
            r"\toprule",
            *(" & ".join(row) + r" \\" for row in header),
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in body),
            r"\bottomrule",
            r"\end{tabular}}",
        ]
    )


def table_float(caption: str, grids: list[str], notes: str = "") -> str:
    """Return a float with a plain-text caption, ready-made tables and ready-made notes."""
    lines = [r"\begin{table}[htbp]", r"\centering", f"\\caption{{{escape(caption)}}}"]
    lines += [grid + "\n\\par\\medskip" for grid in grids]
    if notes:
        lines.append(f"\\parbox{{\\linewidth}}{{\\footnotesize {notes}}}")
    return "\n".join([*lines, "\\end{table}\n"])
