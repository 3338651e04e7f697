"""A forward and backward pass on 160 × 458 beside the authors' loss, and its memory."""

from functools import partial

import numpy as np
import torch
from scipy.spatial.distance import cdist

from benchmarks.measure import best_times, report, report_ratio, with_peak_memory
from geot_sklearn.nn import ExactOTLoss, SinkhornLoss


def make_batch(batch, size):
    """Return a cost, noisy rates and Poisson counts."""
    rng = np.random.default_rng(0)
    xy, rate = rng.normal(size=(size, 2)), rng.gamma(1, 1, size)
    values = rate * rng.lognormal(0, 0.3, (batch, size)), rng.poisson(rate, (batch, size))
    return cdist(xy, xy).astype(np.float32), *(torch.tensor(each).float() for each in values)


def step(loss, prediction, target):
    loss(prediction.clone().requires_grad_(), target).backward()


def one_step(batch, size):
    cost, *tensors = make_batch(batch, size)
    step(SinkhornLoss(cost), *tensors)


def main():
    from geot.sinkhorn_loss import SinkhornLoss as AuthorsLoss

    cost, *tensors = make_batch(160, 458)
    (peer,), _ = best_times([partial(step, AuthorsLoss(cost), *tensors)], 3)
    # Their blur of 0.1 on costs scaled to 1 is our epsilon of 0.01.
    for label, loss, target in (
        (
            "relaxed, epsilon=0.01, as theirs",
            SinkhornLoss(cost, epsilon=0.01, mode="relaxed"),
            20,
        ),
        ("partial, epsilon=0.01", SinkhornLoss(cost, epsilon=0.01), 20),
        ("partial, default epsilon", SinkhornLoss(cost), None),
        ("exact", ExactOTLoss(cost), None),
    ):
        (seconds,), _ = best_times([partial(step, loss, *tensors)], 5)
        report_ratio(f"{label}: geot 0.1.0", seconds, peer, target)
    base = with_peak_memory(one_step, 1, 10)[1]
    for batch, size in ((160, 458), (640, 458), (160, 1832), (640, 1832)):
        extra = with_peak_memory(one_step, batch, size)[1] - base
        one_copy = 4 * batch * size**2 / 1e9
        report(
            f"memory of {batch} × {size}",
            f"{extra:.2f} GB; one float32 batch × n² is {one_copy:.2f} GB",
        )


if __name__ == "__main__":
    main()
