import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_protocol
from smtorch.tables.protocol import shipped_protocols


def test_the_first_format_gives_its_trials(repository):
    protocol = read_protocol(repository / "tests" / "formats" / "protocol_v1.yaml")
    assert protocol.to_dict("list") == {
        "trial": list(range(1, 13)),
        "target": [0, 90, 180, 270, 45, 45, 45, 45, 45, 270, 10, 15],
        "perturbation": [0, 0, 0, 0, 15, 30, -10, 0, 10, 5, -5, 0],
        "feedback": ["cursor"] * 9 + ["clamp"] * 2 + ["none"],
    }


@pytest.mark.parametrize("name", shipped_protocols())
def test_a_shipped_protocol_reads_the_same_as_a_table(name, save):
    protocol = read_protocol(name)
    assert_frame_equal(read_protocol(save(protocol)), protocol, check_exact=True)


def test_the_seed_decides_the_order_only():
    first, second = read_protocol("one_target_probes"), read_protocol("one_target_probes", seed=1)
    assert first.equals(read_protocol("one_target_probes", seed=0))
    assert not first.equals(second)
    assert first["perturbation"].equals(second["perturbation"])
    assert (first["feedback"] == "none").equals(first["target"] != 0)
    assert (first["feedback"] == "none").sum() == 120


@given(
    targets=st.integers(1, 12),
    cycles=st.integers(2, 20),
    probes=st.floats(0.3, 1),
    seed=st.integers(0, 99),
)
def test_cycles_are_balanced_and_probes_exact(tmp_path_factory, targets, cycles, probes, seed):
    path = tmp_path_factory.mktemp("blocks") / "blocks.yml"
    path.write_text(f"- {{trials: {targets * cycles}, targets: {targets}, probes: {probes}}}")
    protocol = read_protocol(path, seed)
    assert (protocol.groupby(protocol.index // targets)["target"].nunique() == targets).all()
    assert (protocol["feedback"] == "none").sum() == round(probes * targets * cycles)


def test_blocks_as_people_type_them(save):
    text = (
        "- Trials:\u00a010\r\n  Perturbation: \u221230°\r\n  feedback: Error Clamp\r\n  probes: 20%"
    )
    protocol = read_protocol(save(text, "blocks.YAML", encoding="utf-16"))
    assert set(protocol["perturbation"]) == {-30}
    assert protocol["feedback"].value_counts().to_dict() == {"clamp": 8, "none": 2}


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("{targets: 8}", "trials is missing"),
        ("{trials: -4}", "trials"),
        ("{trials: 2.5}", "trials"),
        ("{trials: 1e12}", "trials"),
        ("{trials: many}", "'many' is not a number"),
        ("{trials: 8, perturbaton: 30}", "Did you mean perturbation"),
        ("{trials: 8, perturbation: }", "has no value"),
        ("{trials: 8, perturbation: .nan}", "perturbation"),
        ("{trials: 8, perturbation: {a: 1}}", "perturbation"),
        ("{trials: 8, perturbation: 30, ramp: 30}", "not both"),
        ("{trials: 8, ramp: [0, 10, 20]}", "ramp"),
        ("{trials: 8, targets: 90}", r"in brackets: \[90\]"),
        ("{trials: 8, targets: []}", "targets"),
        ("{trials: 8, feedback: some, name: test}", r"\('test'\).*'some'"),
        ("{trials: 8, probes: 30}", "probes"),
        ("{trials: 8, probe_targets: [15]}", "needs a share"),
        ("baseline", "keys and values"),
    ],
)
def test_a_broken_block_is_named(save, block, message):
    with pytest.raises(InputError, match=f"block 2.*{message}"):
        read_protocol(save(f"- {{trials: 8}}\n- {block}", "blocks.yaml"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.yaml", "format_version: 2\nphases: []", "Upgrade smtorch"),
        ("p.yaml", "trials: 8", "list of blocks"),
        ("p.yaml", "- {trials: 3000000}\n- {trials: 3000000}", "over the limit"),
        ("p.csv", "target,perturbation\n0,0\n0,thirty", "row 3, column 'perturbation'"),
        ("p.csv", "perturbation,feedback\n0,cursor\n0,clmap", "row 3, column 'feedback'"),
        ("p.csv", "trial,perturbation\n1,0\n1,30", "row 3, column 'trial'"),
        ("p.csv", "a,b\n1,2", "no perturbation column"),
        ("p.csv", "id,perturbation\na,30\nb,-30", "--where id=CODE"),
    ],
)
def test_a_broken_protocol_names_its_cause(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read_protocol(save(text, name))


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match="eight_targets"):
        read_protocol("nine_targets")


def test_data_with_one_schedule_serve_as_a_protocol(tidy):
    assert_frame_equal(read_protocol(tidy), tidy[:12].drop(columns=["participant", "hand"]))
