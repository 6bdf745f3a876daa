"""Fit a model to a recorded test."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sysid_core.cli.console import note
from sysid_core.cli.controller_options import add_controller_options, controller_from
from sysid_core.cli.file_options import add_file_options, load

if TYPE_CHECKING:
    from sysid_core.methods.base import Method
    from sysid_core.methods.fit import Fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the file, the method and the forms of output."""
    add_file_options(parser)
    add = parser.add_argument_group("fitting").add_argument
    add("--method", metavar="NAME", help="see `sysid methods`")
    add("--structure", metavar="NAME", help="default: the method's usual one")
    add("--initial-state", action="store_true", help="the output was not at rest at the start")
    add_controller_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--plot", type=Path, metavar="FILE", help="draw data, fit and residuals (png, pdf, svg)")


def run(args: argparse.Namespace) -> None:
    """Read the file, fit it, and print the result."""
    from sysid_core.methods.identify import identify

    method = _chosen_method(args)
    loaded = load(args, controller_from(args))
    for message in loaded.notes:
        note(f"note: {message}")
    fit = identify(loaded.record, method, args.structure)
    for message in fit.warnings:
        note(f"warning: {message}")
    if args.plot:
        from sysid_core.report.fit_plot import save_fit_plot

        labels = (loaded.time_label, loaded.input_label, loaded.output_label)
        save_fit_plot(args.plot, loaded.record, fit, labels)
    print(_as_json(fit) if args.json else _as_text(fit))


def _chosen_method(args: argparse.Namespace) -> "Method":
    from sysid_core.methods.registry import DEFAULT_METHOD, METHODS, method_named

    method = method_named(args.method or DEFAULT_METHOD)
    if not args.initial_state:
        return method
    if not hasattr(method, "initial_state"):
        able = " or ".join(name for name in METHODS if hasattr(METHODS[name], "initial_state"))
        raise ValueError(f"{method.name} cannot estimate an initial state: use --method {able}")
    return replace(method, initial_state=True)  # type: ignore[call-arg]


def _as_json(fit: "Fit") -> str:
    fields = ("method", "structure", "params", "stderr", "model", "offset", "rmse", "warnings")
    content = {name: getattr(fit, name) for name in (*fields, "initial_state")}
    return json.dumps({**content, "model": asdict(fit.model)}, indent=2)


def _as_text(fit: "Fit") -> str:
    lines = [f"{fit.structure} by {fit.method}", "", f"  G(s) = {fit.model}", ""]
    for name, value in fit.params.items():
        error = (fit.stderr or {}).get(name)
        lines.append(f"  {name:7}{value:.6g}" + ("" if error is None else f" +/- {error:.2g}"))
    lines += [f"  offset {fit.offset:.6g}", f"  RMSE   {fit.rmse:.5g}"]
    return "\n".join(lines)
