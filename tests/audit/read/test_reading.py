"""Files as people save them give the clean file's counts, or a message that names the cause."""

import bz2
import gzip
import io
import json
import re
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from verifier.audit import extra
from verifier.audit.engines.embedded import DuckDB
from verifier.audit.read import Hints
from verifier.audit.read.reading import read
from verifier.model.errors import VerifyError

ROWS = [("007", "Björk", 1200), ("7", "NA", 30), ("7", "Björk", 5), ("ann", "A, B", 7)]
CELLS = {(user, artist): plays for user, artist, plays in ROWS}
CLEAN = 'user_id,artist,plays\n007,Björk,1200\n7,NA,30\n7,Björk,5\nann,"A, B",7\n'
BODY = CLEAN.partition("\n")[2]
FRAME = pd.DataFrame(ROWS, columns=["user_id", "artist", "plays"])


@pytest.fixture(scope="module")
def duckdb(tmp_path_factory):
    with closing(DuckDB(tmp_path_factory.mktemp("scratch"), 250)) as engine:
        yield engine


@pytest.fixture
def load(tmp_path, duckdb, monkeypatch):
    """Takes one file's content, or a folder's by name."""
    monkeypatch.chdir(tmp_path)

    def call(content, data=("plays.csv",), **hints):
        for name, own in (content if isinstance(content, dict) else {"plays.csv": content}).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(own.encode() if isinstance(own, str) else own)
        stored, reading = read(data, Hints(**hints), duckdb, duckdb)
        t = call.plays = stored.fetch()
        cells = zip(t.user, t.artist, t.count, strict=True)
        return {(t.user_ids[j], t.artist_ids[i]): n for j, i, n in cells}, reading

    return call


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("plays.csv", text)
    return file.getvalue()


RECORDS = [
    {"user": {"name": u}, "track": {"artist_name": a, "n": 3}, "plays": n} for u, a, n in ROWS
]
SHEET = [["Plays in May"], [], list(FRAME.columns), *ROWS]
SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {mark!r}": FRAME.to_csv(sep=mark, index=False) for mark in "\t;| "},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "declared separator": "sep=;\n" + FRAME.to_csv(sep=";", index=False),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "row numbers": FRAME.to_csv(),
    "other order": FRAME[["plays", "artist", "user_id"]].to_csv(index=False),
    "other names": "userID,Artist Name,WEIGHT\n" + BODY,
    "title": "Plays by user, May\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "padding": CLEAN.replace("7,", "7 , "),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "thousands by a space": CLEAN.replace("1200", "1\u202f200"),
    "thousands by a point": FRAME.to_csv(sep=";", index=False).replace("1200", "1.200"),
    "floats": FRAME.astype({"plays": float}).to_csv(index=False),
    "repeated pair": CLEAN.replace("1200", "1000") + "007,Björk,200\n",
    "decomposed accent": CLEAN.replace("ö", "o\u0308").replace("o\u0308", "ö", 1),
    "no-break space": CLEAN.replace('B",7', 'B",3') + 'ann,"A,\xa0B",4\n',
    "total": CLEAN + "Total,,1242\n",
    "joined files": CLEAN.replace("7,NA", "user_id,artist,plays\n7,NA"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "Parquet": FRAME.to_parquet(),
    "Parquet categories": FRAME.astype({"artist": "category", "plays": float}).to_parquet(),
    "JSON": FRAME.to_json(orient="records", indent=2),
    "JSON in UTF-16": FRAME.to_json(orient="records").encode("utf-16"),
    "JSON Lines, nested": "".join(f"{json.dumps(record)}\n" for record in RECORDS),
    "JSON in a wrapper": json.dumps({"count": 4, "payload": {"listens": RECORDS}}),
    "backslashes": "user,artist,plays,track\n" + BODY.replace("\n", ',"12\\" mix"\n'),
    "a rule under the header": CLEAN.replace("plays\n", "plays\n-------,------,-----\n"),
    "an unnamed sum": "user,artist,sum(plays)\n" + BODY,
    "ids that R left out": "user,artist,plays,artist_id\n" + BODY.replace("\n", ",NA\n"),
    "comment": CLEAN.replace("7,NA", "# May\n7,NA"),
    "ids with gaps": "user,artist,plays,artist_id\n"
    + BODY.replace("\n", ",\n").replace("0,\n", "0,x\n"),
    "Parquet matrix": FRAME.pivot(index="artist", columns="user_id", values="plays").to_parquet(),
    "xlsx": workbook(Notes=[["Exported in June"]], May=SHEET),
    "events": "time,user,artist\n" + "".join(f'1,{u},"{a}"\n' * n for u, a, n in ROWS),
    "matrix": 'artist,007,7,ann\nBjörk,1200,5,\nNA,0,30,0\n"A, B",0,0,7\n',
    "matrix, names last": '007,7,ann,artist\n1200,5,0,Björk\n0,30,0,NA\n0,0,7,"A, B"\n',
    "matrix of users": 'user,Björk,NA,"A, B"\n007,1200,0,0\n7,5,30,0\nann,0,0,7\n',
}


@pytest.mark.parametrize("form", SAME)
def test_another_form_gives_the_same_counts(load, form):
    assert load(SAME[form])[0] == CELLS


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        (
            "who,what,n_\n" + BODY,
            {"user_column": "who", "artist_column": "what", "streams_column": "n_"},
        ),
        (BODY, {"header": False, "user_column": "1", "artist_column": "2", "streams_column": "3"}),
        (BODY, {"header": False}),
        ('who,Björk,NA,"A, B"\n007,1200,0,0\n7,5,30,0\nann,0,0,7\n', {"layout": "user-rows"}),
        (CLEAN.encode("mac-roman"), {"encoding": "mac-roman"}),
        (CLEAN.replace("1200", "1.200"), {"thousands": "."}),
        (workbook(April=SHEET[:-1], May=SHEET), {"sheet": "May"}),
    ],
    ids=["columns", "no header", "triplets", "user rows", "encoding", "thousands", "sheet"],
)
def test_a_flag_settles_what_the_file_leaves_open(load, content, hints):
    with pytest.raises(VerifyError, match="--"):
        load(content)
    assert load(content, **hints)[0] == CELLS


REFUSED = {
    "line 3: the count '-30' is negative": CLEAN.replace("30", "-30"),
    "line 3: the count 'many' is not a number": CLEAN.replace("30", "many"),
    "line 3: the count 'NaN' is not a number": CLEAN.replace("30", "NaN"),
    "line 3: the count '2.5' is not a whole": CLEAN.replace("30", "2.5"),
    "line 3: the count is empty": CLEAN.replace("30", ""),
    "line 3: the count '1e30' is too large": CLEAN.replace("30", "1e30"),
    "line 6: the count 'x'": "Title\n\n"
    + CLEAN.replace("Björk,1200", '"Two\nlines",1').replace("30", "x"),
    "line 2: 4 cells": CLEAN.replace("1200", "1,200"),
    "line 3: only 2 cells": CLEAN.replace(",30", ""),
    "line 3: the artist (column 'artist') is empty": CLEAN.replace("NA", ""),
    "line 3: a quotation mark is not closed": CLEAN.replace("NA", '"NA'),
    "column 'hits' holds numbers": CLEAN.replace("plays", "hits"),
    "several columns could be the streams": "user,artist,plays,streams\na,b,1,2\n",
    "which encoding": CLEAN.replace("Björk", "Кино").encode("cp1251"),
    "the file is empty": "",
    "no rows of data": "user,artist,plays\n",
    "every count is 0": "user,artist,plays\na,b,0\n",
    "may be damaged": gzip.compress(CLEAN.encode())[:-9],
    "cannot be read as Parquet": FRAME.to_parquet()[:-9],
    "cannot be read as JSON": FRAME.to_json(orient="records")[:-9],
    "record 2: the count '-30'": FRAME.to_json(orient="records").replace("30", "-30"),
    "row 2: the count '2.5' is not a whole": FRAME.assign(plays=[1, 2.5, 3, 4]).to_parquet(),
    "row 3: the count '-5' is negative": FRAME.assign(plays=[1, 2, -5, 4]).to_parquet(),
    "'listeners' seems to hold numbers of users": "artist,listeners,plays\nA,4,90\nB,7,20\n",
    "'artists' seems to hold numbers of artists": "user,artists,plays\na,4,90\nb,7,20\n",
    "'Subscribers' seems to hold": "day,artist,Subscribers,plays\n1,A,4,90\n2,A,7,20\n",
    "row 8: cell C8 holds a formula": workbook(May=[*SHEET, ["bob", "NA", "=1+1"]]),
    "--layout matrix": "1,2,3\n4,5,6\n",
    "'users' seems to hold": "artists,users,plays\nA,1.2K,9000\nB,7,20\n",
    "'monthly_listeners', it seems to hold totals": "artist,monthly_listeners,saves\nA,4,9\n",
    "no user column among 'artist', 'Jan'": "artist,Jan,Feb\nA,4,9\nB,1,0\n",
    "no artist column among 'user', 'item'": "user,item,rating\n1,30,3\n2,40,1\n",
    "--layout events --user-column 1": "196,242,3,881250949\n186,302,3,891717742\n",
    "'listens_to_date' holds numbers": CLEAN.replace("plays", "listens_to_date"),
    "'stats.hits' holds numbers": '{"user": 1, "artist": 7, "stats": {"hits": 30}}',
    "'outer.plays' holds numbers": '{"user": 1, "plays": 30, "by": [{"artist": 7}]}',
    "some rows have 'user_id', and others 'user'": "user_id,user,artist\n1,,A\n,b,A\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_or_ambiguous_file_is_refused_with_its_cause(load, message):
    with pytest.raises(VerifyError, match=rf"plays\.csv.*{re.escape(message)}"):
        load(REFUSED[message])


def test_users_with_no_streams_are_set_aside_and_their_artists_kept(load):
    cells, reading = load(CLEAN + "zed,Unheard,0\n")
    assert (cells, reading.users, reading.users_set_aside, reading.artists) == (CELLS, 3, 1, 4)


@pytest.mark.parametrize(
    "text", ["10,0\n0,90\n", "a,b\n10,0\n0,90\n", ",a,b\n1,10,0\n2,0,90\n", "10 0\n0 90\n"]
)
def test_the_papers_matrix_is_read_with_or_without_labels(load, text):
    assert load(text)[0] == {("a", "1"): 10, ("b", "2"): 90}


def test_numbers_under_an_empty_corner_are_names_and_the_report_says_so(load):
    cells, reading = load(",5\n3,90\n")
    assert (cells, "--no-header" in reading.notes[0]) == ({("5", "3"): 90}, True)
    assert load(",5\n3,90\n", header=False)[0] == {("b", "1"): 5, ("a", "2"): 3, ("b", "2"): 90}


@pytest.mark.parametrize(
    ("content", "offered"),
    [
        ("1,7,30\n1,8,4\n2,7,12\n", {"--no-header"}),
        ("Ivy,Oak\n3,0\n0,2\n", {"--layout user-rows", "--layout matrix"}),
        ("time,artist\nnoon,Ivy\n", {"--user-per-file"}),
        ("user,track_id,plays\na,1,2\n", {"--query"}),
        ("wer,wen,mal\n1,7,30\n1,8,4\n", set()),
        ("artist,2030,2031\nIvy,3,0\n", {"--user-per-file"}),
    ],
)
def test_a_refusal_offers_only_the_flags_that_fit(load, content, offered):
    with pytest.raises(VerifyError) as refusal:
        load(content)
    flags = r"--no-header|--layout [\w-]+|--user-per-file|--query"
    assert set(re.findall(flags, str(refusal.value))) == offered


def test_times_are_not_taken_for_counts(load):
    with pytest.raises(VerifyError, match="column 3 seems to hold times"):
        load("1,7,1238536800\n2,7,1238536900\n", header=False)


def test_an_artist_may_be_called_like_a_measure(load):
    assert load("user,Count Basie,Ivy\nann,3,0\n")[0] == {("ann", "Count Basie"): 3}


@pytest.mark.parametrize("id", ["NULL", "Total", "1.23457E+15", "7.0", "['Ivy']"])
def test_a_doubtful_id_is_kept_and_pointed_out(load, id):
    cells, reading = load(f"user,artist,plays\nann,{id},2\nbob,Oak,1\n")
    assert (cells["ann", id], reading.notes[0].startswith(f"The artist {id!r}")) == (2, True)


def test_numbers_under_a_plural_are_ids_where_they_cannot_be_counts(load):
    assert load("listeners,artist,plays\n40,A,2\n41,A,3\n")[0] == {("40", "A"): 2, ("41", "A"): 3}


def test_a_log_sets_aside_what_is_no_play_and_counts_it(load):
    cells, reading = load("user,artist,page\nann,Ivy,song\nann,\\N,home\n,,home\nann,Ivy,song\n")
    assert (cells, reading.rows_set_aside) == ({("ann", "Ivy"): 2}, 2)
    assert load("user,artist_id,artist\nann,7,Ivy\nann,,\nann,,\n")[0] == {("ann", "7"): 1}


def test_ids_are_numbered_as_they_appear_and_keep_their_names(load):
    load("user,artist_id,artist,plays\nzed,9,Ivy,0\nbob,3,Ivy,1\nann,9,Ivy,2\nzed,5,,1\n")
    t = load.plays
    assert (t.artist_ids, t.ids_of_users(t.users)) == (["9", "3", "5"], ("zed", "bob", "ann"))
    assert t.name_artists(0, 1, 2) == "artists 9 (Ivy), 3 (Ivy) and 5"


@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_json"])
@pytest.mark.parametrize("data", [["out"], ["out/*/part*"], ["out/day=2", "out"]])
def test_a_folder_is_read_with_its_partitions_and_without_its_markers(load, save, data):
    how = {"orient": "records"} if save == "to_json" else {"index": False}
    first, second = FRAME[:2], FRAME[2:][["plays", "user_id", "artist"]]
    files = {"out/_SUCCESS": "", "out/day=1/.part.crc": "x", "out/ReadMe.pdf": "x"}
    for day, part in enumerate((first, second), 1):
        files[f"out/day={day}/part[0]'s"] = getattr(part, save)(**how)
    assert load(files, data)[0] == CELLS
    assert len(load({}, data, query="select * from data where day = '2'")[0]) == 2


def test_files_of_different_kinds_are_not_added_up(load):
    with pytest.raises(VerifyError, match=r"b\.csv has the columns 'user', 'artist', but"):
        load({"a.csv": CLEAN, "b.csv": "user,artist\nann,Ivy\n"}, ["."])
    with pytest.raises(VerifyError, match="a packed copy"):
        load({"c/a.csv": CLEAN, "c/a.csv.gz": gzip.compress(CLEAN.encode())}, ["c"])
    with pytest.raises(VerifyError, match="Delta format"):
        load({"t/_delta_log/0.json": "{}", "t/part": FRAME.to_parquet()}, ["t"])


def test_each_file_can_be_a_user(load):
    files = {"ann.csv": "artist\nIvy Lane\nIvy Lane\n", "bob.csv": "artist\nOak\n"}
    assert load(files, ["."], user_per_file=True)[0] == {("ann", "Ivy Lane"): 2, ("bob", "Oak"): 1}


def test_the_report_gives_a_query_that_makes_each_folder_a_user(load):
    files = dict.fromkeys(["ann/1.json", "ann/2.json", "bob/1.json"], '[{"artistName": "Ivy"}]')
    query = load(files, ["."], user_per_file=True)[1].notes[0].split('"')[1]
    cells, _ = load({}, ["."], user_per_file=True, query=query)
    assert cells == {("ann", "Ivy"): 2, ("bob", "Ivy"): 1}


def test_a_query_filters_and_joins_and_leaves_ids_as_they_are(load):
    log = "user,track,ms,ts\n007,1,90000,2031-05-01\n7,2,900,2031-05-02\n7,2,31000,2031-05-03\n"
    files = {
        "plays.csv": log + "7,1,99000,2031-06-01\n",
        "tracks.csv": "track,artist\n1,Ivy\n2,Oak\n",
    }
    query = "select user, artist from data join 'tracks.csv' using (track) "
    query += "where ms >= 30000 and month(ts) = 5; -- May"
    assert load(files, query=query)[0] == {("007", "Ivy"): 1, ("7", "Oak"): 1}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("select 1; select 2", "expected one SELECT"),
        ("copy data to 'copy.csv'", "expected one SELECT"),
        ("select nothing from data", "`data` has the columns 'user_id', 'artist', 'plays'"),
        ("select * from data where plays < 0", "returns no rows"),
    ],
)
def test_a_faulty_query_is_refused(load, query, message):
    with pytest.raises(VerifyError, match=re.escape(message)):
        load(CLEAN, query=query)


def test_duckdb_loads_no_extension_and_takes_no_path_for_an_address(load, duckdb):
    settings = [f"current_setting('auto{verb}_known_extensions')" for verb in ("install", "load")]
    assert duckdb.row(f"select {', '.join(settings)}") == (False, False)
    assert load({"file:/plays.csv": CLEAN}, ["file://plays.csv"])[0] == CELLS
    with pytest.raises(VerifyError, match="Only --engine spark reads an address"):
        load({}, ["file:///absent.csv"])


def test_a_file_is_decoded_alike_in_small_pieces(load, monkeypatch):
    monkeypatch.setattr("verifier.audit.read.decode._PIECE", 5)
    assert load(CLEAN.replace("\n", "\r\n").encode("utf-16"))[0] == CELLS
    with pytest.raises(VerifyError, match="line 4: this is not valid utf-8"):
        load(CLEAN.encode().replace(b"rk,5", b"\xff,5"), encoding="utf-8")


def test_a_missing_dependency_gives_the_install_command():
    with pytest.raises(VerifyError, match=r"(?s)needs absent_module.*pip install .*\[audit\]"):
        extra.require("numpy", "absent_module")
