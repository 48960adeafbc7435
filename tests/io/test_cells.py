"""The cells file gives each cell its own capacity and threshold, however it is saved."""

import polars as pl
import pytest

from fastbilevel import InputError
from fastbilevel.io.log import load_log
from tests.io.samples import ROWS, as_frame, picture, write

TEXT = "cell,capacity,threshold\nOpéra,30,10.25\n123,8,\nGare Nord,1200,400\n0123,5,0\nunused,9,1\n"
EXPECTED = ([0, 2, 400, 10.25], [5, 8, 1200, 30])
CONTINENTAL = TEXT.replace(",", ";").replace(".", ",")


def limits(cells, log=None, **options):
    found = load_log(as_frame() if log is None else log, cells=cells, **options)
    assert not found.capacity_guessed and not found.warnings
    return picture(found.days)[0]["limits"]


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        CONTINENTAL,
        CONTINENTAL.replace("1200", "1\xa0200"),
        CONTINENTAL.replace("1200", "1.200,00"),
        TEXT.replace("1200", "1200.0"),
        "Capacity\n\n" + TEXT.replace("cell,capacity", " Cell , CAPACITY").replace("\n", "\r\n,,\r\n"),
        TEXT + "0123,5,0\n",
    ],
)
def test_forms(tmp_path, content):
    assert limits(write(tmp_path, content), encoding="cp1252") == EXPECTED


def test_frames_parquet_and_workbooks(tmp_path):
    frame = pl.read_csv(TEXT.encode(), schema_overrides={"cell": pl.String})
    frame.write_parquet(tmp_path / "cells.parquet")
    frame.write_excel(tmp_path / "cells.xlsx")
    for source in frame, frame.to_pandas(), tmp_path / "cells.parquet", tmp_path / "cells.xlsx":
        assert limits(source) == EXPECTED
    assert limits(frame.drop("threshold")) == ([1, 2, 400, 10], EXPECTED[1])


@pytest.mark.parametrize("text", ["lac,mast,capacity\n12,3,6\n1,23,9\n", "cell,capacity\n12|3,6\n1|23,9\n"])
def test_a_cell_of_two_columns(tmp_path, text):
    log = pl.DataFrame({"customer": ["a", "b"], "time": ROWS[0][1], "lac": [12, 1], "mast": [3, 23]})
    assert limits(write(tmp_path, text), log, cell="lac,mast") == ([2, 3], [6, 9])


def test_a_listed_cell_is_never_a_missing_value(tmp_path):
    log = as_frame().with_columns(pl.col("cell").replace("Opéra", "NA"))
    assert load_log(log).skipped == 2
    assert limits(write(tmp_path, TEXT.replace("Opéra", "NA")), log) == EXPECTED


def test_a_misspelt_threshold_is_named(tmp_path):
    log = load_log(as_frame(), cells=write(tmp_path, TEXT.replace("threshold", "treshold")))
    assert "'treshold'" in log.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0123,5", "00123,5", "lacks 1 cell of the log: '0123'. It has '00123'"),
        ("unused", "123", "line 3 and .*line 6 give different values for cell '123'"),
        ("1200", "1.200", "line 4: the capacity is '1.200'.*thousands"),
        ("1200", '"1,200"', "thousands"),
        ("1200", "1,200", "line 4, has more fields"),
        ("1200", "1200.5", "whole number"),
        ("1200", "-1", "line 4: the capacity is '-1'"),
        ("1200", "", "line 4: the capacity is empty"),
        ("400", "1201", "line 4: the threshold is '1201'. Keep it within"),
        ("400", "nan", "the threshold is 'nan'"),
        ("unused", "", "line 6: the cell is empty"),
        ("capacity", "size", "no column 'capacity'"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        limits(write(tmp_path, TEXT.replace(old, new)))
