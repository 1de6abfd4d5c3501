"""Give random axioms to the all-sizes prover, and check each proof by brute force."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from campaign.axioms.trial import trial


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m campaign.axioms",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument("--count", type=int, default=500, help="how many axioms")
    parser.add_argument("--seed", type=int, default=0, help="which axioms")
    parser.add_argument(
        "--folder", type=Path, default=Path("build/campaign/axioms"), help="for their files"
    )
    args = parser.parse_args(argv)
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        outcomes = [trial(args.seed, number, args.folder) for number in range(args.count)]
    except OSError as error:
        parser.error(str(error))
    false = [x for x in outcomes if x.is_false_proof]
    for outcome in false:
        print(f"False proof: {outcome.file} for {outcome.index}, on {outcome.counterexample}")
    broken = [x.counterexample for x in outcomes if x.counterexample]
    unbroken = [x for x in outcomes if not x.counterexample]
    print(
        f"{len(outcomes)} axioms. {len(broken)} have a counterexample, "
        f"{sum(min(t.shape) >= 5 for t in broken)} of them first found on a large platform. "
        f"{sum(x.proved for x in unbroken)} of the other {len(unbroken)} are proved. "
        f"False proofs: {len(false)}."
    )
    return int(bool(false))


if __name__ == "__main__":
    sys.exit(main())
