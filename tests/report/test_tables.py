import re
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attention.errors import InputError
from attention.report import cells
from attention.report.exports import excel, latex
from attention.report.exports.tables import write_table, write_tables

AWKWARD = [
    "<script>",
    "=1+1",
    "a_b%",
    "005930",
    "https://example.invalid",
    "<r>x</r>",
    "[1]",
    "*",
    "NA",
    "{=A1}",
]


@pytest.fixture
def frame():
    rows = len(AWKWARD)
    return pd.DataFrame(
        {
            "ticker": AWKWARD,
            "date": pd.bdate_range("2021-01-04", periods=rows),
            "rho": np.linspace(-1, 1, rows) / 7,
        }
    )


def read_excel(path, **options):
    return pd.read_excel(path, engine="calamine", keep_default_na=False, **options)


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", lambda path: pd.read_csv(path, keep_default_na=False, parse_dates=["date"])),
        ("parquet", pd.read_parquet),
        ("XLSX", read_excel),
    ],
)
def test_a_table_reads_back_unchanged(frame, tmp_path, suffix, read):
    path = write_table(frame, tmp_path / "new folder" / f"table.{suffix}")
    pd.testing.assert_frame_equal(read(path), frame, check_dtype=False, rtol=1e-14)
    assert list(path.parent.iterdir()) == [path]


def test_excel_holds_text_and_never_a_formula_or_a_link(tmp_path):
    path = write_table(pd.DataFrame({"=2+2": AWKWARD}), tmp_path / "table.xlsx")
    sheet = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml").decode()
    assert sheet.count('t="s"') == len(AWKWARD) + 1
    assert "<f" not in sheet
    assert "hyperlink" not in sheet


def test_excel_keeps_what_it_has_no_number_for_as_text(tmp_path):
    odd = [np.inf, 2**60 + 1, pd.Timestamp("1880-01-02").date(), np.nan, True]
    path = write_table(pd.DataFrame({"value": odd, "row": range(5)}), tmp_path / "table.xlsx")
    assert read_excel(path)["value"].tolist() == ["inf", str(2**60 + 1), "1880-01-02", "", True]


@pytest.mark.parametrize(
    "large", [pd.DataFrame({"n": np.zeros(1_048_576, np.int8)}), pd.DataFrame({"text": ["x" * 32_768]})]
)
def test_a_table_too_large_for_excel_is_refused_and_the_old_file_stays(tmp_path, large):
    path = tmp_path / "table.xlsx"
    path.write_text("old")
    with pytest.raises(InputError, match=r"table\.xlsx.*CSV or Parquet"):
        write_table(large, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
@given(st.lists(st.text("aA/:'[한", max_size=40) | st.just("History"), max_size=6))
def test_sheet_names_are_legal_and_distinct(names):
    legal = excel.sheet_names(names)
    assert len({name.lower() for name in legal} - {"history"}) == len(names)
    assert all(re.fullmatch(r"[^\[\]:*?/\\']{1,31}", name) for name in legal)


def test_tables_go_to_sheets_or_to_files_inside_the_folder(frame, tmp_path):
    tables = {"daily": frame, "../a/b": frame.head(2)}
    (book,) = write_tables(tables, tmp_path / "all.xlsx")
    assert [len(sheet) for sheet in read_excel(book, sheet_name=None).values()] == [len(frame), 2]
    files = write_tables(tables, tmp_path / "out", format="parquet")
    assert [file.name for file in files] == ["daily.parquet", "..%2Fa%2Fb.parquet"]
    assert sorted(files) == sorted((tmp_path / "out").iterdir())


def test_an_index_with_meaning_is_written(frame, tmp_path):
    path = write_table(frame.set_index(["date", "ticker"]), tmp_path / "table.csv")
    assert path.read_text().splitlines()[0] == "date,ticker,rho"


def test_parquet_takes_a_column_of_words_and_numbers(tmp_path):
    path = write_table(pd.DataFrame({"value": ["pareto", 30, 0.5]}), tmp_path / "table.parquet")
    assert pd.read_parquet(path)["value"].tolist() == ["pareto", "30", "0.5"]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda frame, folder: write_table(frame, folder / "t.doc"), "must end in one of"),
        (lambda frame, folder: write_table(frame, folder / "file" / "t.csv"), "cannot be written"),
        (lambda frame, folder: write_tables({"a": frame}, folder, format="doc"), "format must be one of"),
        (lambda frame, folder: write_tables({"a": frame}, folder / "t.csv"), "Give a folder"),
        (lambda frame, folder: write_tables({"a": frame}, folder / "file"), "Give a folder"),
        (lambda frame, folder: write_tables({"a": frame}, folder / "t.xlsx", format="csv"), "Give a folder"),
    ],
)
def test_a_place_that_cannot_be_used_is_explained(frame, tmp_path, write, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        write(frame, tmp_path)


def test_latex_escapes_what_it_would_obey():
    assert latex.escape("a_b%") == r"a\_b\%"
    assert latex.escape("<script>") == r"\textless{}script\textgreater{}"
    assert latex.escape(r"\input{x}") == r"\textbackslash{}input\{x\}"
    assert latex.escape("a--b") == "a-{}-b"


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex, pdftotext"
)
@pytest.mark.parametrize("copies", [1, 8])
def test_latex_compiles_and_prints_the_text(frame, tmp_path, copies):
    write_table(pd.concat([frame] * copies), tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}\input{table}\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True)
    printed = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True)
    for ticker in ["<script>", "=1+1", "b%", "005930", "[1]"]:  # TeX draws an underscore as a rule
        assert printed.count(ticker) == copies


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300))
def test_a_number_keeps_three_digits(value):
    assert float(cells.number(value).replace(",", "")) == pytest.approx(value, rel=5.1e-3, abs=1e-320)
