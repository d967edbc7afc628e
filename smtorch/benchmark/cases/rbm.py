"""The RBM at the paper's size, beside scikit-learn's."""

from collections.abc import Iterator

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.errors import InputError
from smtorch.models.rbm.module import RBM
from smtorch.parallel import limit_threads
from smtorch.tasks.gain_field import GainField
from smtorch.training.run import quiet_and_repeatable


def measure(quick: bool) -> Iterator[Row]:
    try:
        from sklearn.neural_network import BernoulliRBM
    except ImportError:
        raise InputError("This case needs its peer: pip install scikit-learn") from None
    epochs, repeats = (20, 1) if quick else (3000, 2)

    def untrained(epochs: int = epochs) -> RBM:
        return RBM(GainField(epochs=epochs))

    def peer(model: RBM) -> None:
        settings = model.settings
        BernoulliRBM(
            settings.neurons,
            learning_rate=settings.learning_rate,
            batch_size=settings.batch_size,
            n_iter=epochs,
            random_state=0,
        ).fit(model.visible[0].numpy())

    with limit_threads(1), quiet_and_repeatable():
        startup = seconds(lambda: untrained(1).learn())
        ours = best_seconds(RBM.learn, repeats, untrained)
        theirs = best_seconds(peer, repeats, untrained)
    yield Row(
        "rbm",
        "scikit-learn BernoulliRBM",
        ours,
        theirs,
        target=2.5,
        startup_seconds=startup,
        note=f"357 × 250 units, batch 260, {epochs} epochs, float32. Draws are timed on both "
        "sides. Ours includes the readout, which the peer lacks.",
    )
