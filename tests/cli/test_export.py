"""`export`: its query pays as the formula does, and is proved to."""

import sqlite3
from contextlib import closing

import pytest

from verifier.axioms.comparison import same_rewards
from verifier.cli import export
from verifier.engine.traced import TracedFormula
from verifier.formula.catalogue import locate
from verifier.formula.load import load
from verifier.model.errors import VerifyError
from verifier.model.request import Source
from verifier.proof.outcomes import Proved


@pytest.mark.parametrize(
    ("name", "dialect"), [("user-centric", "postgres"), ("pro-rata", "duckdb")]
)
def test_a_formula_is_proved_equal_to_its_export(tmp_path, name, dialect):
    path = tmp_path / "exported.sql"
    path.write_text(export.exported(locate(name), dialect, "plays", "artists"))
    query = TracedFormula(load(Source(name="exported.sql", target=path, dialect=dialect)))
    assert isinstance(TracedFormula(load(locate(name))).prove(same_rewards, query), Proved)


def test_an_artist_with_no_streams_needs_a_table_of_artists(tmp_path, capsys):
    path = tmp_path / "base.py"
    path.write_text("def index(t, base=2):\n    return base + t.sum(axis=1) / t.shape[1]\n")
    flags = "--dialect sqlite --table month --columns streams=n --param base=5 --no-config"
    assert export.main([str(path), *flags.split()]) == 0
    text = capsys.readouterr().out
    assert "-- artists has each artist_id once" in text
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "CREATE TABLE month (user_id, artist_id, n); CREATE TABLE artists (artist_id);"
            "INSERT INTO month VALUES (1, 'a', 3), (2, 'a', 4);"
            "INSERT INTO artists VALUES ('a'), ('b')"
        )
        assert sorted(database.execute(text)) == [("a", 8.5), ("b", 5)]


@pytest.mark.parametrize(
    ("body", "says"),
    [("t.sum(axis=1).cumsum()", "line 2 of f.py"), ("t @ (users + 1)", "reads the users' labels")],
)
def test_what_cannot_be_exported_is_refused(tmp_path, body, says):
    path = tmp_path / "f.py"
    path.write_text(f"def index(t, users):\n    return {body}\n")
    with pytest.raises(VerifyError, match=f"f.py cannot be exported: .*{says}"):
        export.exported(Source(name="f.py", target=path), None, "plays", "artists")
