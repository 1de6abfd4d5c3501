"""`verify-index init`: a starter formula, a policy and a workflow."""

from collections.abc import Sequence
from pathlib import Path

from verifier.cli.flags import Parser, checked
from verifier.cli.output import show
from verifier.gate import starter
from verifier.gate.policy import FILE_NAME, policy_in
from verifier.report.escape import printable
from verifier.report.files import write_whole


def parser() -> Parser:
    parser = Parser(
        "init",
        "Write a starter formula, a policy and a GitHub Actions workflow.\n"
        "A file that exists is never overwritten.",
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="DIR", help="default: this folder"
    )
    parser.add_argument(
        "--source",
        type=checked(starter.source),
        metavar="URL",
        help="where the workflow installs verify-index from, such as git+https://HOST/PATH@COMMIT "
        "(default: the git URL that this copy was installed from)",
    )
    return parser


def main(argv: Sequence[str]) -> int:
    flags = parser().parse_args(argv)
    source = flags.source or starter.installed_source()
    workflow = flags.folder / starter.WORKFLOW_PATH
    existing = policy_in(flags.folder)
    # A policy that is already there names its own formulas.
    files = {} if existing else {flags.folder / starter.FORMULA_PATH: starter.FORMULA}
    files |= {existing or flags.folder / FILE_NAME: starter.POLICY}
    within = _from_the_root(flags.folder)
    files |= {workflow: starter.workflow(source, within)}
    new = {path: text for path, text in files.items() if not (path.exists() or path.is_symlink())}
    write_whole(new)
    lines = [f"wrote {path}" if path in new else f"kept  {path} (it exists)" for path in files]
    if new:
        lines += ["", "Next:"]
    if new and not existing:
        lines.append(f"- Put your formula in {starter.FORMULA_PATH}.")
        lines.append(f"- Choose its axioms in {FILE_NAME}; `verify-index axioms` explains them.")
    if workflow in new and not source:
        lines.append(f"- Set {starter.SOURCE_SETTING} in {starter.WORKFLOW_PATH} to")
        lines.append("  the git URL of verify-index. The workflow fails until you do.")
    if workflow in new and within != ".":
        lines.append(f"- Move {starter.WORKFLOW_PATH} to the same path under the")
        lines.append("  repository's root. GitHub runs no workflow from anywhere else.")
    if new:
        place = "" if flags.folder == Path() else f" in {flags.folder}"
        lines.append(f"- Run `verify-index`{place}.")
    show("".join(f"{printable(line)}\n" for line in lines))
    return 0


def _from_the_root(folder: Path) -> str:
    """The folder's path within its repository, or "." if it is in none."""
    folder = folder.resolve()
    root = next((f for f in (folder, *folder.parents) if (f / ".git").exists()), folder)
    return folder.relative_to(root).as_posix()
