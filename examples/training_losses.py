"""
Training on the spatial error
=============================

One small network forecasts the next hour's pick-ups at San Francisco's 35 bike stations.
We train it with MSE, with L1, and with the two OT losses, each at φ low and as the local
error. L1 belongs in the comparison: on sparse counts it aims at the median, and so low.

What wins depends on the test set. Every fifth week stands for the whole year. In the last
tenth of the year demand drops, so there any loss that aims low looks good. Nothing is
tuned: every run is scored after its last epoch.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch

from geot_sklearn import local_ot_error, ot_error
from geot_sklearn.costs import Price
from geot_sklearn.datasets import fetch_bayarea
from geot_sklearn.nn import ExactOTLoss, SinkhornLoss

parser = argparse.ArgumentParser()
parser.add_argument("--quick", action="store_true", help="one short epoch, to see it run")
QUICK = parser.parse_args().quick
LAGS, SEEDS, EPOCHS = 24, (0, 1, 2), 1 if QUICK else 12

bikes = fetch_bayarea(city="San Francisco")
km = {"coords": bikes.stations, "cost": Price(0.001, unit="km")}
counts = torch.tensor(bikes.pickups.to_numpy(), dtype=torch.float32)
hours = bikes.pickups.index[LAGS:]
calendar = np.column_stack([np.eye(24)[hours.hour], np.eye(7)[hours.day_of_week]])
past = counts.log1p().unfold(0, LAGS, 1)[:-1].flatten(1)
inputs = torch.cat([past / 2, 2 * torch.tensor(calendar, dtype=torch.float32)], dim=1)
targets = counts[LAGS:]
rows = torch.arange(len(targets))
held_out = {"Every fifth week": rows // 168 % 5 == 4, "The last tenth": rows >= 0.9 * len(rows)}

mse, l1 = torch.nn.MSELoss(), torch.nn.L1Loss()
losses = {
    "MSE": mse,
    "L1": l1,
    "L1 + MSE": lambda *pair: l1(*pair) + 0.3 * mse(*pair),
    "Sinkhorn, φ low": SinkhornLoss(**km, penalty="low", tol=1e-2),
    "Exact, φ low": ExactOTLoss(**km, penalty="low"),
    "Sinkhorn, local": SinkhornLoss(**km, reach="auto", tol=1e-2),
    "Exact, local": ExactOTLoss(**km, reach="auto"),
}


def fit(loss, train, seed):
    torch.manual_seed(seed)
    network = torch.nn.Sequential(
        torch.nn.Linear(inputs.shape[1], 128),
        torch.nn.ReLU(),
        torch.nn.Linear(128, targets.shape[1]),
        torch.nn.Softplus(),
    )
    optimiser = torch.optim.AdamW(network.parameters(), lr=2e-3, weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, EPOCHS)
    for _ in range(EPOCHS):
        for batch in train[torch.randperm(len(train))].split(128):
            optimiser.zero_grad()
            loss(network(inputs[batch]), targets[batch]).backward()
            optimiser.step()
        schedule.step()
    return network


def scores(network, test):
    with torch.no_grad():
        predicted, observed = network(inputs[test]).numpy(), targets[test].numpy()
    return {
        "mse": float(np.mean((predicted - observed) ** 2)),
        "ot_low": ot_error(observed, predicted, **km, penalty="low"),
        "ot_max": ot_error(observed, predicted, **km),
        "local": local_ot_error(observed, predicted, **km),
        "total": float(predicted.sum() / observed.sum()),
    }


# %%
# Three seeds for each loss and test set
# --------------------------------------

runs = {}
for split, tested in held_out.items():
    train, test = rows[~tested], rows[tested]
    if QUICK:
        train, test = train[-192:], test[:24]
    for name, loss in losses.items():
        for seed in SEEDS:
            runs[split, name, seed] = scores(fit(loss, train, seed), test)
results = pd.DataFrame(runs).T.rename_axis(["test set", "loss", "seed"])
summary = results.groupby(["test set", "loss"], sort=False).agg(["mean", "std"])
print(summary.round(3).to_string())

figure, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for split, ax in zip(held_out, panels, strict=True):
    ax.axvline(1, color="0.7", linewidth=0.8)
    for name, marker in zip(losses, "osPv^<D", strict=True):
        seeds = results.xs(split).xs(name)
        ax.scatter(seeds["total"], seeds["local"], marker=marker, label=name)
    ax.set(title=split, xlabel="Predicted / observed total", ylabel="Local error (bikes × km)")
panels[1].legend(title="Training loss", loc="upper left", bbox_to_anchor=(1, 1))
figure.savefig("training_losses.png", dpi=130)
