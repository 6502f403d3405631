"""``xicopula compare``."""

import argparse
from typing import Any

import numpy as np
import yaml
from cobaya.yaml import InputSyntaxError, yaml_load

from .._errors import InputError
from ._arguments import add_command, add_input, add_output, add_point, study_options, whole_number

_FOR_INPUTS = ("yaml", "grid", "likelihoods", "likelihood", "at")
# The argument that chooses each kind of comparison, and all that it takes.
_OPTIONS = {
    "chains": ("chains", "params", "burn_in", "independent"),
    "realisations": (*_FOR_INPUTS, "realisations", "params", "seed"),
    "grid": _FOR_INPUTS,
}


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "compare",
        _run,
        """Compare posteriors, on a grid, over realisations or from chains.

        It tabulates the shifts from the first posterior in σ, and plots them. On a grid, the
        theory runs once at each point for all likelihoods, the other parameters stay at the
        YAML's reference point, and the log-posterior is interpolated.

        To learn whether the choice of likelihood matters for a survey, use --realisations. It
        fits many drawn data vectors, with all other sampled parameters marginalised. A single
        mock without scatter gives shifts that real data do not have.

        examples:
          xicopula compare euclid_like.yaml --realisations 100
          xicopula compare kids.yaml --grid S8 0.68 0.85 11 --output shifts
          xicopula compare kids.yaml --grid S8 0.68 0.85 9 --grid omch2 0.051 0.2 9
          xicopula compare kids.yaml --grid S8 0.68 0.85 11 \\
              --likelihoods XiGaussian XiCopula 'paper: {class: XiCopula, scheme: paper}'
          xicopula compare --chains chains/gaussian chains/copula --params S8 omegam
        """,
    )
    add_input(parser, required=False)
    add_point(parser)
    add_output(parser, "DIR", "a folder for the table and the figure", required=False)
    grid = parser.add_argument_group("on a grid")
    grid.add_argument(
        "--grid",
        metavar=("NAME", "LOW", "HIGH", "POINTS"),
        nargs=4,
        action="append",
        help="a sampled parameter and its range; give it once or twice",
    )
    grid.add_argument(
        "--likelihoods",
        metavar="CLASS",
        nargs="+",
        help="class names, or 'LABEL: {class: CLASS, OPTION: VALUE}' to change options (default: "
        "XiGaussian with a fixed covariance, XiCopula and XiJoint)",
    )
    drawn = parser.add_argument_group("over realisations (also with --likelihoods and --params)")
    drawn.add_argument(
        "--realisations",
        "--realizations",
        metavar="N",
        type=whole_number(2),
        help="how many data vectors to draw and fit; --grid then only names parameters to list",
    )
    drawn.add_argument("--seed", type=whole_number(0), help="seed of the draws (default: 0)")
    chains = parser.add_argument_group("from chains")
    chains.add_argument("--chains", metavar="PREFIX", nargs="+", help="the output of each run")
    chains.add_argument(
        "--params",
        metavar="NAME",
        nargs="+",
        help="sampled or derived (default: all sampled); with --realisations, sampled ones "
        "(default: those that the data constrain)",
    )
    chains.add_argument(
        "--burn-in",
        metavar="SHARE",
        type=float,
        help="to drop from each Markov chain that still has one (default: 0.3)",
    )
    chains.add_argument(
        "--independent",
        action=argparse.BooleanOptionalAction,
        help="whether the chains have independent data, so that a shift is in the two σ in "
        "quadrature (default: if their likelihoods share no data)",
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import compare, compare_chains, compare_realisations

    mode = next((name for name in _OPTIONS if getattr(args, name) is not None), None)
    given = {name for names in _OPTIONS.values() for name in names}
    given = {name for name in given if getattr(args, name) not in (None, [])}
    if mode is None or not given <= set(_OPTIONS[mode]) or not (args.chains or args.yaml):
        raise InputError(
            "Give either a YAML and --grid or --realisations, or --chains. --burn-in and "
            "--independent are for chains, --seed for realisations, --params for either, and "
            "--likelihoods and --at for a YAML."
        )
    variants = None if args.likelihoods is None else _variants(args.likelihoods)
    result: object
    if mode == "chains":
        options = {name: getattr(args, name) for name in given - {"chains"}}
        result = compare_chains(args.chains, args.output, **options, force=args.force)
    elif mode == "realisations":
        params = [*_grid(args.grid or []), *(args.params or [])] or None
        options = {"params": params, "seed": args.seed or 0, **study_options(args)}
        result = compare_realisations(
            args.yaml, args.realisations, args.output, likelihoods=variants, **options
        )
    else:
        grid, options = _grid(args.grid), study_options(args)
        result = compare(args.yaml, grid, args.output, likelihoods=variants, **options)
    print(f"\n{result}")


def _grid(ranges: list[list[str]]) -> dict[str, Any]:
    grid = {}
    for name, low, high, points in ranges:
        if name in grid:
            raise InputError(f"--grid names {name} twice. Give each parameter once.")
        try:
            grid[name] = np.linspace(float(low), float(high), int(points))
        except ValueError:
            raise InputError(
                f"--grid {name} has {low} {high} {points}. Give two numbers and a count."
            ) from None
    return grid


def _variants(texts: list[str]) -> dict[str, Any]:
    variants: dict[str, Any] = {}
    for text in texts:
        try:
            parsed: Any = yaml_load(text) if ":" in text else {text: None}
        except (InputSyntaxError, yaml.YAMLError):
            parsed = None
        if not isinstance(parsed, dict) or any(
            label in variants or not isinstance(changes, dict | None)
            for label, changes in parsed.items()
        ):
            raise InputError(
                f"--likelihoods has {text!r}. Give each label once, as XiCopula or as "
                "'paper: {class: XiCopula, scheme: paper}'."
            )
        variants.update({str(label): changes for label, changes in parsed.items()})
    return variants
