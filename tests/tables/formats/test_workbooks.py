"""Excel workbooks."""

import re
import zipfile

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials
from smtorch.tables.layout import Layout
from smtorch.tables.sources import read_sheets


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


def test_the_old_format(samples, in_samples, tmp_path):
    assert_frame_equal(read_trials(samples / "book.xls"), in_samples)
    with pytest.raises(InputError, match="sheet 'data', row 4, column 'feedback'"):
        read_trials(samples / "book.xls", columns={"target": "feedback"})
    (tmp_path / "a.xls").write_bytes((samples / "book.xls").read_bytes()[:3000])
    with pytest.raises(InputError, match=r"cannot be read as an \.xls"):
        read_trials(tmp_path / "a.xls")


def with_formulas(tidy, path, column, saved):
    """A workbook whose `column` holds formulas, with these texts as their saved values."""
    workbook(path, data=tidy.assign(**{column: "=1+1"}))
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    values = iter(saved)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            filled = re.sub(
                rb"</f><v ?/?>(</v>)?", lambda _: b"</f><v>%b</v>" % next(values), content
            )
            archive.writestr(name, filled)
    return path


def test_a_formula_needs_a_saved_value(tidy, tmp_path, read):
    path = tmp_path / "a.xlsx"
    results = [b"%g" % value for value in tidy["perturbation"]]
    assert_frame_equal(read_trials(with_formulas(tidy, path, "perturbation", results)), tidy)
    for saved, row in [([b"1"] * 23 + [b""], 27), ([b"0"] * 24, 4)]:
        with pytest.raises(InputError, match=f"row {row}, column 'hand': the formula has no saved"):
            read_trials(with_formulas(tidy, path, "hand", saved))
    table = read(with_formulas(tidy, path, "rt", [b""] * 24))
    assert_frame_equal(table.trials, tidy)
    assert any("formulas in 'rt'" in note for note in table.notes)


def test_cells_far_away_do_not_widen_the_table(tidy, tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", data=tidy))
    for place in ("XFD3", "XFD7", "XFC1048576"):
        book["data"][place] = 1
    book.save(tmp_path / "a.xlsx")
    assert_frame_equal(read_trials(tmp_path / "a.xlsx"), tidy)
    assert len(read_sheets(tmp_path / "a.xlsx", Layout())[0].headers) == 10
