"""A file that is not read is named for what it is."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest

from smtorch import InputError, read_trials


class Touches:
    """Loading a pickle of this would create a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pickle_is_named_and_never_loaded(tidy, tmp_path, protocol, pack):
    for content in (tidy, [Touches(tmp_path / "loaded")], {"a": Touches(tmp_path / "loaded")}):
        (tmp_path / "a.csv").write_bytes(pack(pickle.dumps(content, protocol)))
        with pytest.raises(InputError, match=r"is a Python pickle.*to_csv"):
            read_trials(tmp_path / "a.csv")
    assert not (tmp_path / "loaded").exists()


def archive(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as file:
        file.writestr(member, "")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (archive("model/data.pkl"), "pickle"),
        (archive("content.xml"), "OpenDocument"),
        (archive("trials.csv"), "zip archive"),
        (gzip.compress(b"trial,hand\n"), "compressed"),
        (b"PAR1\x15\x04", "Parquet"),
        (np.lib.format.magic(1, 0), "NumPy"),
        (b"<html><table>", "web page"),
        (b"version https://git-lfs", "git lfs pull"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(tmp_path, content, message):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_trials(tmp_path / "a.dat")


def test_a_folder_prefers_its_tables_and_says_so(tidy, save, read, tmp_path):
    save(tidy.to_json(), "study/a.json")
    assert len(read(tmp_path / "study").trials) == 24
    save(tidy[:12], "study/b.csv")
    table = read(tmp_path / "study")
    assert len(table.trials) == 12
    assert any("Left out" in note and "a.json" in note for note in table.notes)


def test_sessions_are_found_in_a_uxf_folder(tidy, save, read, tmp_path):
    for code, rows in tidy.groupby("participant"):
        (tmp_path / code).mkdir()
        save(rows, f"{code}/S001/trial_results.csv")
    assert read(tmp_path).trials.equals(tidy)
