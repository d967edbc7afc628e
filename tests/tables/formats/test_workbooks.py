"""Excel workbooks."""

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the trial order"])
    for title, table in sheets.items():
        page = book.create_sheet(title)
        page.append(["A title"])
        page.append([])
        page.append([None, *table.columns])
        for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
            page.append([None, *row])
        page["K9"] = "a remark beside the table"
    book.save(path)
    return path


def test_the_table_is_found_in_a_workbook(tidy, tmp_path):
    assert_frame_equal(read_trials(workbook(tmp_path / "a.XLSX", data=tidy)), tidy)
    broken = tidy.astype({"hand": object})
    broken.loc[2, "hand"] = "#DIV/0!"
    with pytest.raises(InputError, match="sheet 'data', row 6, column 'hand'"):
        read_trials(workbook(tmp_path / "b.xlsx", data=broken))


def test_a_sheet_for_each_person(tidy, tmp_path):
    people = {code: rows.drop(columns="participant") for code, rows in tidy.groupby("participant")}
    path = workbook(tmp_path / "a.xlsx", **people)
    with pytest.raises(InputError, match="--sheet all"):
        read_trials(path)
    with pytest.raises(InputError, match="no sheet 'third'"):
        read_trials(path, sheets="third")
    assert_frame_equal(read_trials(path, sheets="all"), tidy)
    assert read_trials(path, sheets="9E5432")["hand"].tolist() == tidy["hand"][12:].tolist()


def test_a_code_shown_with_leading_zeros_keeps_them(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["subject", "rotation", "hand"])
    book.active.append([7, 30, -4.5])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert read_trials(tmp_path / "a.xlsx")["participant"].tolist() == ["007"]
