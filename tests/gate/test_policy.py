"""Finding and reading a policy."""

from fractions import Fraction
from pathlib import Path

import pytest

from verifier.formula.catalogue import locate
from verifier.gate.policy import find_policy, load_policy

POLICY = """\
files = ["règles/**/*.py", "pro-rata"]
exclude = ["règles/helpers.py"]
require = ["additivity"]
tolerance = 1e-9
params = { cap = 5, floor = 1 }

[[overrides]]
files = ["règles/new/*.py"]
require = ["core-selection"]
evidence = "proved"
params = { cap = 7 }
"""


@pytest.fixture
def tree(project):
    for name in ("a.py", "helpers.py", "__init__.py", "new/b [1].py", "notes.txt"):
        project.write(f"règles/{name}", project.PRO_RATA)
    return project


@pytest.mark.parametrize(
    "saved",
    [
        POLICY.encode(),
        POLICY.replace("\n", "\r\n").encode("utf-8-sig"),
        POLICY.replace("\n", "\r\n").encode("utf-16"),
        POLICY.replace("/", "\\\\").encode(),
    ],
    ids=["plain", "notepad", "powershell", "backslashes"],
)
def test_globs_and_overrides(tree, saved):
    policy = load_policy(tree.write("verify-index.toml", saved))
    sources = policy.sources()
    assert [s.name for s in sources] == ["règles/a.py", "règles/new/b [1].py", "pro-rata"]
    first, second, _ = map(policy.settings, sources)
    assert (first.require, first.evidence) == (("additivity",), "tested")
    assert (second.require, second.evidence) == (("core-selection",), "proved")
    assert (first.params, second.params) == ({"cap": 5, "floor": 1}, {"cap": 7, "floor": 1})
    assert second.tolerance == Fraction(1, 10**9)


def test_a_policy_is_found_from_a_subfolder_and_its_paths_start_at_its_own(tree, monkeypatch):
    text = POLICY.replace("[[overrides]]", "[[tool.verify-index.overrides]]")
    path = tree.write("pyproject.toml", f"[project]\nname = 'x'\n[tool.verify-index]\n{text}")
    tree.write("règles/pyproject.toml", "not = = toml")
    monkeypatch.chdir("règles/new")
    assert find_policy(Path.cwd()) == path
    policy = load_policy(path)
    assert policy.sources()[0].name == "règles/a.py"
    assert policy.sources()[0].target == Path("../a.py")
    assert policy.settings(locate("b [1].py")).evidence == "proved"


def test_a_policy_above_the_repository_is_not_used(project):
    project.write("../verify-index.toml", POLICY)
    assert find_policy(project.folder) is None


def test_a_catalogue_name_is_not_given_the_teams_parameters(tree):
    settings = load_policy(tree.write("verify-index.toml", POLICY)).settings(locate("shapley"))
    assert (settings.params, settings.require) == ({}, ("additivity",))


FILES = 'files = ["payout.py"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES + 'requires = ["additivity"]', "unknown key 'requires'. Did you mean 'require'?"),
        (FILES + "max_users = 3", "Did you mean 'max-users'?"),
        (FILES + 'require = ["aditivity"]', "Did you mean 'additivity'?"),
        (FILES + 'evidence = "proven"', "Did you mean 'proved'?"),
        (FILES + 'domain = "pstar"', "Did you mean 'p-star'?"),
        (FILES + "tolerance = -1", "tolerance: expected a number of at least 0"),
        (FILES + "tolerance = nan", "tolerance: expected a number of at least 0"),
        (FILES + "max-users = true", "max-users: expected a whole number"),
        (FILES + "step = 2.5", "step: expected a whole number"),
        (FILES + "timeout = 0", "timeout: expected a positive number"),
        (FILES + "require = [1]", "require: expected a list of names"),
        (FILES + "params = 3", "params: expected values by name"),
        (FILES + 'worst = "no"', "worst: expected true or false"),
        (FILES + 'exclude = ["*.py"]', "matches only excluded files"),
        (FILES + 'exclude = ["gone.py"]', "exclude: 'gone.py' matches no Python file"),
        (FILES + 'axiom-files = ["gone.py"]', "axiom-files: 'gone.py' matches no Python file"),
        (FILES + '[[overrides]]\nfiles = ["gone.py"]', "'gone.py' matches none of the policy's"),
        (FILES + "[[overrides]]\nstep = 2", "override 1: say which files"),
        (FILES + f"[[overrides]]\n{FILES}timeout = 2", "only be set at the top level"),
        (FILES + f'[[overrides]]\n{FILES}axioms = ["cor"]', "unknown axiom 'cor'"),
        (FILES + f"[overrides]\n{FILES}", "expected a list of tables"),
        ('files = ["payout.py", "gone/*.py"]', "'gone/*.py' matches no Python file"),
        ("files = []", "names no formula"),
        ("", "names no formula"),
        ("files = [", "not valid TOML"),
        (f"step = 2\n[tool.verify-index]\n{FILES}", "'step' is outside"),
        (f"[tool.verify_index]\n{FILES}", "Did you mean 'tool.verify-index'?"),
        (f"{FILES}# café".encode("cp1252"), "line 2: not UTF-8"),
    ],
)
def test_a_faulty_policy_is_an_error_that_names_the_file_and_the_cause(project, text, message):
    project.write("payout.py", project.PRO_RATA)
    project.write("verify-index.toml", text)
    run = project.run()
    assert run.code == 2
    assert "verify-index.toml" in run.err and message in run.err


def test_two_policies_in_one_folder_are_an_error(project):
    project.write("verify-index.toml", FILES)
    project.write("pyproject.toml", f"[tool.verify-index]\n{FILES}")
    run = project.run()
    assert run.code == 2 and "both hold a policy" in run.err


def test_a_glob_does_not_take_an_axiom_file_for_a_formula(project):
    for name in ("f.py", "rules.py"):
        project.write(name, "")
    text = 'files = ["%s"]\naxiom-files = ["rules.py"]\n'
    for pattern, names in (("*.py", ["f.py"]), ("rules.py", ["rules.py"])):
        policy = load_policy(project.write("verify-index.toml", text % pattern))
        assert [source.name for source in policy.sources()] == names
