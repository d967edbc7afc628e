"""The RBM at the paper's size, beside scikit-learn's, on each instruction set that is to hand."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_info

from smtorch.benchmark.timing import Row, seconds
from smtorch.errors import InputError
from smtorch.models.rbm.lanes import instruction_set
from smtorch.models.rbm.module import RBM
from smtorch.parallel import limit_threads
from smtorch.tasks.gain_field import GainField
from smtorch.training.run import quiet_and_repeatable


def measure(quick: bool) -> Iterator[Row]:
    yield compare("rbm", quick)
    if instruction_set() == "AVX-512":
        yield compare_on_avx2(quick)


def compare_on_avx2(quick: bool) -> Row:
    """In a new process, since each library chooses its instructions as it loads."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    held = {
        "OPENBLAS_CORETYPE": "Haswell",
        "MKL_ENABLE_INSTRUCTIONS": "AVX2",
        "ATEN_CPU_CAPABILITY": "avx2",
        "NPY_DISABLE_CPU_FEATURES": " ".join(n for n in found if "512" in n or n == "X86_V4"),
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
    }
    with patch.dict(os.environ, held), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(compare, "rbm_avx2", quick).result()


def compare(case: str, quick: bool) -> Row:
    try:
        from sklearn.neural_network import BernoulliRBM
    except ImportError:
        raise InputError("This case needs its peer: pip install scikit-learn") from None
    epochs, repeats = (20, 1) if quick else (3000, 2)

    def both() -> tuple[float, float]:
        """One after the other, so that a busy spell of the machine slows both."""
        model = RBM(GainField(epochs=epochs))
        peer = BernoulliRBM(
            model.settings.neurons,
            learning_rate=model.settings.learning_rate,
            batch_size=model.settings.batch_size,
            n_iter=epochs,
            random_state=0,
        )
        return seconds(model.learn), seconds(lambda: peer.fit(model.visible[0].numpy()))

    with limit_threads(1), quiet_and_repeatable():
        first = RBM(GainField(epochs=1))
        startup = seconds(first.learn)
        ours, theirs = np.min([both() for _ in range(repeats)], axis=0).tolist()
    blas = {each.get("architecture") for each in threadpool_info() if each["user_api"] == "blas"}
    return Row(
        case,
        "scikit-learn BernoulliRBM",
        ours,
        theirs,
        target=3,
        startup_seconds=startup,
        note=f"{instruction_set()}, with the BLAS kernel {', '.join(map(str, blas))}. 357 × 250 "
        f"units, batch {first.settings.batch_size}, {epochs} epochs, float32. Draws are timed on "
        "both sides. Ours includes the readout, which the peer lacks.",
    )
