"""Result files on machines that behave differently: Windows, and disks that fill."""

import os
import tempfile
import time
from pathlib import Path

import pytest

from smtorch import InputError
from smtorch.files import new_output_folder, read_json, saving, write_json, write_text

RESULTS = ("table.csv", "extra.csv", "report.html")


def refuse(times, function):
    left = iter(range(times))

    def refusing(*arguments, **keywords):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return function(*arguments, **keywords)

    return refusing


def test_a_file_that_a_reader_holds_is_replaced_once_it_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    path, replace = tmp_path / "run.json", os.replace
    monkeypatch.setattr(os, "replace", refuse(4, replace))
    write_json(path, {"a": 1})
    monkeypatch.setattr(os, "replace", refuse(999, replace))
    with pytest.raises(InputError, match="Access is denied"):
        write_json(path, {"a": 2})
    monkeypatch.setattr(Path, "read_text", refuse(2, Path.read_text))
    assert read_json(path) == {"a": 1} and list(tmp_path.iterdir()) == [path]


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    monkeypatch.setattr(os, "open", refuse(1, os.open))
    with pytest.raises(InputError, match="Cannot write to the output folder"):
        new_output_folder(tmp_path, RESULTS)
    assert not list(new_output_folder(tmp_path, RESULTS).iterdir())


def test_a_result_cut_short_is_kept_and_does_not_block_the_rerun(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError), saving(tmp_path, RESULTS):
        write_text(tmp_path / "extra.csv", "first")
        raise InputError("No space left on device")

    with saving(new_output_folder(tmp_path, RESULTS), RESULTS):
        write_text(tmp_path / "report.html", "second")
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", "report.html", "unfinished"}
    assert [path.read_text() for path in tmp_path.glob("unfinished/*/*")] == ["first"]
    with pytest.raises(InputError, match="already holds a result"):
        new_output_folder(tmp_path, RESULTS)
