"""Whether models are chosen by the local or by the kernel error."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Floats
from geot_sklearn.model_selection._evaluation._fold_scores import FoldScorer

Criterion: TypeAlias = Literal["auto", "local", "kernel"]


def check_criterion(criterion: str) -> None:
    """Refuse an unknown ``criterion``."""
    check_choice(criterion, "criterion", ("auto", "local", "kernel"))


class Choice(NamedTuple):
    """The error to choose models by.

    Attributes
    ----------
    criterion : {"local", "kernel"}
    trouble : {"probabilities", "rare", None}
        Why the local error is unfair here, if it is: it scores probabilities, or a target
        that fails the shuffle test. It is not looked for if "kernel" was asked for.
    """

    criterion: Literal["local", "kernel"]
    trouble: Literal["probabilities", "rare"] | None = None


def choose_criterion(
    criterion: Criterion,
    scorer: FoldScorer,
    observed: Floats,
    weights: Floats | None,
    probabilities: bool,
) -> Choice:
    """Apply the rule of ``criterion="auto"``, to the rows of one repeat."""
    if criterion == "kernel":
        return Choice("kernel")
    may_switch = criterion == "auto" and scorer.kernel_fits_in_memory()
    if probabilities and may_switch:
        return Choice("kernel", "probabilities")
    if scorer.fails_shuffle_test(observed, weights):
        return Choice("kernel" if may_switch else "local", "rare")
    return Choice("local")
