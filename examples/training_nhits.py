"""
The paper's model with the Sinkhorn loss
========================================

The paper trains N-HiTS from `darts <https://unit8co.github.io/darts/>`_ to forecast five
hours from the last 24. Our losses take darts' (batch, horizon, station) tensors as they are.
This example needs the extra ``examples``.
"""

import argparse
import logging

import numpy as np
import pandas as pd
import torch
from darts import TimeSeries
from darts.models import NHiTSModel

from geot_sklearn import ot_error
from geot_sklearn.costs import Price
from geot_sklearn.datasets import fetch_bayarea
from geot_sklearn.nn import SinkhornLoss

parser = argparse.ArgumentParser()
parser.add_argument(
    "--quick", action="store_true", help="two epochs on three weeks, to see it run"
)
QUICK = parser.parse_args().quick
logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)

bikes = fetch_bayarea(city="San Francisco")
km = Price(0.001).matrix(bikes.stations).to_numpy()
pickups = bikes.pickups.loc["2014-09-01":"2014-09-21"] if QUICK else bikes.pickups
counts, hours = pickups.to_numpy(np.float32), pickups.index
angles = 2 * np.pi * np.column_stack([hours.hour / 24, hours.day_of_week / 7])
calendar = TimeSeries.from_values(
    np.hstack([np.sin(angles), np.cos(angles)]).astype(np.float32)
)
series, split = TimeSeries.from_values(counts), int(0.9 * len(counts))
origins = range(split, len(counts) - 5, 7)
observed = np.vstack([counts[origin : origin + 5] for origin in origins])

losses = {
    "MSE": torch.nn.MSELoss(),
    "Sinkhorn": SinkhornLoss(km, penalty="low", mse_weight=3, tol=1e-2),
}
scores = {}
for name, loss in losses.items():
    model = NHiTSModel(
        input_chunk_length=24,
        output_chunk_length=5,
        num_stacks=3,
        layer_widths=128,
        n_epochs=2 if QUICK else 10,
        batch_size=64,
        loss_fn=loss,
        random_state=0,
        pl_trainer_kwargs={
            "accelerator": "cpu",
            "enable_progress_bar": False,
            "enable_model_summary": False,
        },
    )
    model.fit(series[:split], past_covariates=calendar)
    made = model.predict(
        5, [series[:origin] for origin in origins], past_covariates=[calendar] * len(origins)
    )
    predicted = np.vstack([each.values() for each in made]).clip(min=0)
    scores[name] = {
        "mse": np.mean((predicted - observed) ** 2),
        "ot_low": ot_error(observed, predicted, cost=km, penalty="low"),
        "ot_max": ot_error(observed, predicted, cost=km),
    }
scores = pd.DataFrame(scores).T
print("Test scores by training loss; OT in bikes × km\n", scores.round(3))
