"""``xicopula spectra``."""

import argparse
from typing import Any

from ._arguments import add_study, study_options, whole_number


def register(subparsers: Any) -> None:
    parser = add_study(
        subparsers,
        "spectra",
        _run,
        """Write the spectra of all lens and source bins at the YAML's reference point.

        The table serves as fiducial_spectra, and as the file of TabulatedSpectra. Only the theory
        runs, so the data, the mask and fiducial_spectra need not exist yet.
        """,
        output=("FILE", "the table to write: ℓ, then the pairs 1-1, 1-2, …, 2-2, …"),
    )
    parser.add_argument(
        "--ell-max",
        metavar="ELL",
        type=whole_number(1),
        default=100_000,
        help="the highest multipole (default: %(default)s)",
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import spectra

    ell, cl = spectra(args.yaml, args.output, ell_max=args.ell_max, **study_options(args))
    print(f"Wrote {args.output}: {cl.shape[1]} bins, {len(ell)} multipoles to {ell[-1]}.")
