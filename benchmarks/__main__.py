"""Print the benchmark's tables as Markdown."""

import argparse
import compileall
import sys
from importlib.util import find_spec

from benchmarks import contest, ratios
from benchmarks.process import ROOT, hardware


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--peers", nargs="*", choices=contest.PEERS, default=contest.PEERS, help="default: all"
    )
    tools = (contest.OURS, *parser.parse_args().peers)
    if "CrossHair" in tools and not find_spec("crosshair"):
        parser.error("CrossHair is not installed. Install crosshair-tool, or choose --peers.")
    # An installed package has its bytecode, as the peers do. A checkout may not.
    compileall.compile_dir(ROOT / "verifier", quiet=1)
    entries: dict[str, dict[str, contest.Entry]] = {}
    for group, files in contest.GROUPS.items():
        for tool in tools:
            print(f"{tool} on {group}", file=sys.stderr)
            entries.setdefault(group, {})[tool] = contest.enter(tool, files)
    print(hardware(), "", *contest.table(entries), "", sep="\n", flush=True)
    print(*ratios.table(entries), sep="\n")


if __name__ == "__main__":
    main()
