"""Run random formulas through verify-index, and have an oracle judge each verdict."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from campaign import product
from campaign.formulas.generate import STYLES, generate
from campaign.oracle.axioms import AXIOMS
from campaign.runner import run
from campaign.summary import summary
from campaign.trial import faults


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m campaign",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument("--count", type=int, default=100, help="how many formulas")
    parser.add_argument("--seed", type=int, default=0, help="which formulas")
    parser.add_argument("--only", type=int, nargs="+", metavar="N", help="just these formulas")
    parser.add_argument("--axioms", type=int, default=1, help="how many axioms a formula")
    parser.add_argument(
        "--style", nargs="+", choices=STYLES, default=list(STYLES), help="just these styles"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--effort", type=float, default=1, help="a factor on the engine's budgets")
    mode.add_argument(
        "--prover-alone", action="store_true", help="ask the all-sizes prover, with no search"
    )
    parser.add_argument(
        "--folder", type=Path, default=Path("build/campaign"), help="for records and faults"
    )
    args = parser.parse_args(argv)
    if args.count < 1 or not 1 <= args.axioms <= len(AXIOMS):
        parser.error(f"--count is at least 1, and --axioms is from 1 to {len(AXIOMS)}")
    if not 0 < args.effort <= 100:
        parser.error("--effort is above 0 and at most 100")
    specimens = [
        generate(args.seed, number, args.style) for number in args.only or range(args.count)
    ]
    ask: product.Ask = partial(product.ask, effort=args.effort)
    part = f"effort-{args.effort:g}"
    if args.prover_alone:
        ask, part = product.ask_prover, "prover"
    records = []
    try:
        for record in run(ask, specimens, args.axioms, args.folder / part):
            records.append(record)
            if faults(record) or len(records) % 40 == 0:
                print(f"{len(records)}/{len(specimens)}", *faults(record), file=sys.stderr)
    except OSError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.", file=sys.stderr)
        return 130
    print(summary(sorted(records, key=lambda record: record["name"])))
    return int(any(map(faults, records)))


if __name__ == "__main__":
    sys.exit(main())
