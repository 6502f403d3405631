"""Print the constraints of a chain: python constraint.py chains/quickstart S8 A_IA"""

import argparse

from getdist import chains, loadMCSamples

BURN_IN = 0.2


def main():
    parser = argparse.ArgumentParser(description="Print means and standard deviations.")
    parser.add_argument("chain", help="the output prefix of the run")
    parser.add_argument("names", nargs="+", help="parameters of the chain")
    args = parser.parse_args()
    chains.print_load_details = False
    samples = loadMCSamples(args.chain, no_cache=True, settings={"ignore_rows": BURN_IN})
    for name in args.names:
        if samples.paramNames.parWithName(name) is None:
            parser.error(f"The chain has no {name}. Choose from {samples.paramNames.list()}.")
        print(f"{name} = {samples.mean(name):.3f} +/- {samples.std(name):.3f}")


if __name__ == "__main__":
    main()
