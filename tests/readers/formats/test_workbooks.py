import io

import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from attention import InputError
from attention.readers import read_pair, read_table
from attention.readers.context import Context
from attention.readers.formats.files import files_in
from attention.readers.formats.worksheet_xml import compacted
from attention.readers.options import ReadOptions
from tests.readers.samples import assert_holds, prices, ranks, rows


def with_far_cell(path, sheets, far):
    with xlsxwriter.Workbook(path) as book:
        for at in range(sheets):
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["date", "ticker", "ret"])
            sheet.write_row(1, 0, ["2021-03-04", f"A{at}", 0.01])
            sheet.write_blank(5000, 3, None, book.add_format({"bold": True}))
            sheet.write_row(99_999, 0, far)
    return path


@pytest.mark.slow
def test_the_cell_limit_is_for_the_whole_workbook(tmp_path):
    with pytest.raises(InputError, match="may span 50,000,000 cells, and this one spans 60,000,000"):
        read_table("prices", with_far_cell(tmp_path / "w.xlsx", 2, [None] * 299 + ["x"]))


@pytest.mark.slow
def test_empty_areas_are_not_parsed_and_rows_keep_their_numbers(tmp_path):
    path = with_far_cell(tmp_path / "w.xlsx", 1, ["2021-03-05", "B", 0.02, *[None] * 400, "x"])
    content, _ = compacted(next(files_in(path)), path.read_bytes(), Context("prices", ReadOptions()))
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).height == 4
    assert rows(read_table("prices", path), "ticker", "ret") == [("A0", 0.01), ("B", 0.02)]
    with pytest.raises(InputError, match="row 100000, column ret: 'oops'"):
        read_table("prices", with_far_cell(path, 1, ["2021-03-05", "B", "oops"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "other",
    [
        prices().assign(close=prices()["close"] * 2),
        prices().assign(volume="oops"),
        prices().assign(date="03/04/2021", ticker=range(45)).rename(columns={"date": "day"}),
        pd.DataFrame({"date": ["2021-03-04"], "ticker": [None], "ret": [0.1]}),
    ],
    ids=["conflict", "bad cell", "ambiguous", "no key"],
)
def test_an_error_in_one_of_several_sheets_names_the_flag_which_then_works(tmp_path, other):
    with pd.ExcelWriter(path := tmp_path / "w.xlsx") as book:
        prices().to_excel(book, sheet_name="Data", index=False)
        other.to_excel(book, sheet_name="Scratch", index=False)
    with pytest.raises(InputError, match=r"holds Data, Scratch.*--sheet NAME"):
        read_table("prices", path)
    assert_holds(read_table("prices", path, {"sheet": "Data"}), prices())


def test_each_table_can_have_a_sheet_of_its_own(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "w.xlsx") as book:
        prices().to_excel(book, sheet_name="Data", index=False)
        ranks().to_excel(book, sheet_name="Lists", index=False)
    market, lists = read_pair(path, path, {"sheet": ["prices=Data", "ranks=Lists"]})
    assert_holds(market, prices())
    assert_holds(lists, ranks())
