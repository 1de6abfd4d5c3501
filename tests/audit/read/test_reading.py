"""Files as people save them give the clean file's counts, or a message that names the cause."""

import bz2
import gzip
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from verifier.audit import extra
from verifier.audit.read import Hints, read
from verifier.model.errors import VerifyError

ROWS = [("007", "Björk", 1200), ("7", "NA", 30), ("7", "Björk", 5), ("ann", "A, B", 7)]
CELLS = {(user, artist): plays for user, artist, plays in ROWS}
CLEAN = 'user_id,artist,plays\n007,Björk,1200\n7,NA,30\n7,Björk,5\nann,"A, B",7\n'
BODY = CLEAN.partition("\n")[2]
FRAME = pd.DataFrame(ROWS, columns=["user_id", "artist", "plays"])


@pytest.fixture
def load(tmp_path):
    def call(content, **hints):
        path = tmp_path / "plays.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        t, reading = read(path, Hints(**hints))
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
        (CLEAN.encode("mac-roman"), {"encoding": "mac-roman"}),
        (CLEAN.replace("1200", "1.200"), {"thousands": "."}),
        (workbook(April=SHEET[:-1], May=SHEET), {"sheet": "May"}),
    ],
    ids=["columns", "no header", "encoding", "thousands", "sheet"],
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
    "this is JSON": FRAME.to_json(orient="records"),
    "row 8: cell C8 holds a formula": workbook(May=[*SHEET, ["bob", "NA", "=1+1"]]),
    "--layout matrix": "1,2,3\n4,5,6\n",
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


def test_a_missing_dependency_gives_the_install_command():
    with pytest.raises(VerifyError, match=r"(?s)needs absent_module.*pip install .*\[audit\]"):
        extra.require("numpy", "absent_module")
