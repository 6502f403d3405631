"""Print the constraints of a chain: python constraint.py chains/quickstart S8 A_IA"""

import argparse
import sys

from getdist import chains

from cobaya_xicopula import InputError
from cobaya_xicopula.studies import compare_chains

BURN_IN = 0.2


def main():
    parser = argparse.ArgumentParser(description="Print means and standard deviations.")
    parser.add_argument("chain", help="the output prefix of the run")
    parser.add_argument("names", nargs="+", help="parameters of the chain")
    args = parser.parse_args()
    chains.print_load_details = False
    try:
        found = compare_chains([args.chain], params=args.names, burn_in=BURN_IN)
    except InputError as error:
        parser.error(str(error))
    (posterior,) = found.posteriors.values()
    for name in args.names:
        print(f"{name} = {posterior.mean[name]:.3f} +/- {posterior.sigma[name]:.3f}")
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


if __name__ == "__main__":
    main()
