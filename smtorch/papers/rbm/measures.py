"""What the claims of this paper measure alike."""

from smtorch.papers.claim import Measure, over_runs


def means(keys: dict[str, str]) -> Measure:
    """A measure of per-run results, by the label that the report gives each."""
    return lambda run: {label: over_runs(run[key]) for label, key in keys.items()}
