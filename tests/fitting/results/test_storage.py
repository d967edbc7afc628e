"""A saved fit comes back as it was, and a damaged one is refused by name."""

import json
import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import smtorch
from smtorch import InputError
from smtorch.fitting.results.storage import TABLES


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def test_every_table_and_prediction_survives(result, saved):
    loaded = smtorch.load_fit(saved)
    for name in TABLES:
        assert_frame_equal(getattr(loaded, name), getattr(result, name), check_exact=True)
    assert_frame_equal(loaded.simulate("clamp"), result.simulate("clamp"))
    assert loaded.warnings == result.warnings


def test_the_sample_of_format_1_opens(repository):
    fit = smtorch.load_fit(repository / "tests" / "formats" / "fit_v1")
    assert fit.participants["participant"].tolist() == ["007", "=2+2"]
    assert fit.best_model == "one_state"
    learning = fit.parameters.query("parameter == 'learning_fraction'")["estimate"]
    assert learning.tolist() == pytest.approx([0.2, 0.2], abs=0.03)
    np.testing.assert_allclose(fit.predict()["predicted"], fit.predictions["one_state"])


def test_an_earlier_result_is_never_replaced(result, saved):
    with pytest.raises(InputError, match="already holds a result"):
        result.save(saved)


def test_other_line_ends_and_a_byte_order_mark_change_nothing(result, copy):
    for path in copy.iterdir():
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert_frame_equal(smtorch.load_fit(copy).parameters, result.parameters)


def test_a_sorted_or_missing_table_is_named(copy):
    header, *rows = (copy / "predictions.csv").read_text().splitlines()
    (copy / "predictions.csv").write_text("\n".join([header, *sorted(rows)]))
    with pytest.raises(InputError, match=r"predictions\.csv was changed"):
        smtorch.load_fit(copy)
    (copy / "trials.csv").unlink()
    with pytest.raises(InputError, match=r"Cannot read .*trials\.csv"):
        smtorch.load_fit(copy)
    with pytest.raises(InputError, match=r"has no fit\.json"):
        smtorch.load_fit(copy.parent)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda content: content.update(format_version=99), "Upgrade smtorch"),
        (lambda content: content.pop("notes"), "no valid notes"),
        (lambda content: content["tables"].pop("ranking"), "no valid tables"),
        (lambda content: content["solutions"].pop("003"), "does not match"),
        (lambda content: content["solutions"]["003"]["narrow"].update(bias=9), "does not match"),
    ],
)
def test_an_edited_manifest_is_refused(copy, edit, message):
    content = json.loads((copy / "fit.json").read_text())
    edit(content)
    (copy / "fit.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        smtorch.load_fit(copy)


def test_the_sample_of_format_2_opens(repository):
    """Two simulated people, fitted as a population with a term and a prior."""
    fit = smtorch.load_fit(repository / "tests" / "formats" / "fit_v2")
    assert fit.best_model == "one_state+error_limit"
    assert fit.priors[["lower", "upper"]].iloc[0].tolist() == pytest.approx([2, 40])
    assert len(fit.draws) == 3 * 1024 and len(fit.convergence) and len(fit.terms) == 5
    np.testing.assert_allclose(fit.predict()["predicted"], fit.predictions[fit.best_model])
    assert fit.simulate()["hand"].notna().all()
