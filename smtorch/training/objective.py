"""`optimized_metric`: what a job returns to a sweeper."""

from collections.abc import Mapping

from smtorch.errors import InputError, suggest


def metric_names(optimized_metric: str | list[str] | None) -> list[str]:
    return [optimized_metric] if isinstance(optimized_metric, str) else optimized_metric or []


def objective(
    metrics: Mapping[str, float], optimized_metric: str | list[str] | None
) -> float | list[float] | None:
    for name in metric_names(optimized_metric):
        if name not in metrics:
            raise InputError(
                f"optimized_metric={name} is not among the results. {suggest(name, metrics)}"
            )
    if isinstance(optimized_metric, list):
        return [metrics[name] for name in optimized_metric]
    return None if optimized_metric is None else metrics[optimized_metric]
