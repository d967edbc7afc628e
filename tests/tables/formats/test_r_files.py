"""Files that R itself saved, with samples/make.R."""

import gzip

import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials
from smtorch.tables.formats import r_files


@pytest.mark.parametrize(
    "name", ["frame.rds", "frame_old_ascii.rds", "list.rds", "workspace.RData", "list_columns.rds"]
)
def test_a_data_frame_is_found(samples, in_samples, name):
    assert_frame_equal(read_trials(samples / name), in_samples)


def test_a_list_named_by_codes_asks_what_they_are(samples, in_samples, read):
    with pytest.raises(InputError, match="--column participant=level_1"):
        read(samples / "by_code.rds")
    table = read(samples / "by_code.rds", "--column", "participant=level_1")
    assert_frame_equal(table.trials, in_samples)


def test_two_data_frames_need_a_choice(samples, in_samples):
    with pytest.raises(InputError, match=r"trials, pilot\.data.*--variable"):
        read_trials(samples / "two_frames.rda")
    assert_frame_equal(read_trials(samples / "two_frames.rda", variable="trials"), in_samples)
    assert len(read_trials(samples / "two_frames.rda", variable="pilot.data")) == 4


def test_the_name_of_the_file_does_not_matter(samples, in_samples, tmp_path):
    (tmp_path / "a.csv").write_bytes((samples / "frame.rds").read_bytes())
    assert_frame_equal(read_trials(tmp_path / "a.csv"), in_samples)


def test_damage_and_limits(samples, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="5,000,000 rows, the limit"):
        read_trials(samples / "endless.rds")
    packed = (samples / "frame.rds").read_bytes()
    plain = gzip.decompress(packed)
    one_list_in = b"\0\0\0\x13\0\0\0\x01"
    header = b"X\n\0\0\0\2" + plain[6:14]
    for content, message in [
        (packed[:-30], "cut short"),
        (plain[:-30], "cannot be read as an R data file"),
        (header + one_list_in * 40 + b"\0\0\0\xfe", "more than 32 levels"),
        (header + one_list_in * 50_000 + b"\0\0\0\xfe", "nested too deeply"),
    ]:
        (tmp_path / "a.rds").write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_trials(tmp_path / "a.rds")
    monkeypatch.setattr(r_files, "LARGEST_FILE", len(plain) - 1)
    with pytest.raises(InputError, match="unpacks to over"):
        read_trials(samples / "frame.rds")
