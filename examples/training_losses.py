"""
Training on the spatial error
=============================

One small network forecasts the next hour's pick-ups at San Francisco's 35 bike stations.
We train it with MSE, with L1, and with the two OT losses. L1 belongs in the comparison:
on sparse counts, much of what an OT loss gains comes from aiming at the median.

The last tenth of the year is the test set. The tenth before it chooses the epoch and the
weight of an added MSE term: the least OT error for at most 10% more MSE.
"""

import argparse
import copy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch

from geot_sklearn import ot_error
from geot_sklearn.costs import Price
from geot_sklearn.datasets import fetch_bayarea
from geot_sklearn.nn import ExactOTLoss, SinkhornLoss

parser = argparse.ArgumentParser()
parser.add_argument("--quick", action="store_true", help="one short epoch, to see it run")
QUICK = parser.parse_args().quick
LAGS, SEEDS = 24, (0, 1, 2)
EPOCHS, MSE_WEIGHTS = (1, (1,)) if QUICK else (12, (0, 1, 3))

bikes = fetch_bayarea(city="San Francisco")
km = Price(0.001, unit="km").matrix(bikes.stations).to_numpy()
counts = torch.tensor(bikes.pickups.to_numpy(), dtype=torch.float32)
hours = bikes.pickups.index[LAGS:]
calendar = np.column_stack([np.eye(24)[hours.hour], np.eye(7)[hours.day_of_week]])
past = counts.log1p().unfold(0, LAGS, 1)[:-1].flatten(1)
inputs = torch.cat([past / 2, 2 * torch.tensor(calendar, dtype=torch.float32)], dim=1)
targets = counts[LAGS:]
train, validation, test = torch.arange(len(targets)).tensor_split(
    [int(len(targets) * share) for share in (0.8, 0.9)]
)
if QUICK:
    train, validation, test = train[-512:], validation[:48], test[:48]


def scores(network, rows):
    with torch.no_grad():
        predicted, observed = network(inputs[rows]).numpy(), targets[rows].numpy()
    return {
        "mse": float(np.mean((predicted - observed) ** 2)),
        "ot_low": ot_error(observed, predicted, cost=km, penalty="low"),
    }


def fit(loss, seed):
    """Return the network after each of the later epochs, with its validation scores."""
    torch.manual_seed(seed)
    network = torch.nn.Sequential(
        torch.nn.Linear(inputs.shape[1], 128),
        torch.nn.ReLU(),
        torch.nn.Linear(128, targets.shape[1]),
        torch.nn.Softplus(),
    )
    optimiser = torch.optim.AdamW(network.parameters(), lr=2e-3, weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, EPOCHS)
    checkpoints = []
    for epoch in range(EPOCHS):
        for rows in train[torch.randperm(len(train))].split(128):
            optimiser.zero_grad()
            loss(network(inputs[rows]), targets[rows]).backward()
            optimiser.step()
        schedule.step()
        if (EPOCHS - 1 - epoch) % 2 == 0 and epoch >= EPOCHS // 3:
            checkpoints.append((copy.deepcopy(network), scores(network, validation)))
    return checkpoints


def choose(checkpoints, budget):
    """Take the least OT error within the MSE budget, or failing that the least MSE."""
    return min(checkpoints, key=lambda each: (max(each[1]["mse"], budget), each[1]["ot_low"]))


# %%
# Choose the settings on the validation data, with the first seed
# ---------------------------------------------------------------


def l1_loss(weight):
    # Scaled so that a weight means about as much here as beside an OT loss.
    functional = torch.nn.functional
    return lambda *pair: 10 * functional.l1_loss(*pair) + weight * functional.mse_loss(*pair)


families = {
    "L1": l1_loss,
    "Sinkhorn": lambda weight: SinkhornLoss(km, penalty="low", mse_weight=weight, tol=1e-2),
    "Exact OT": lambda weight: ExactOTLoss(km, penalty="low", mse_weight=weight),
}
chosen = {("MSE", seed): choose(fit(torch.nn.MSELoss(), seed), budget=0) for seed in SEEDS}
budget = 1.1 * np.mean([each["mse"] for _, each in chosen.values()])
weights = {}
for name, family in families.items():
    tried = {weight: choose(fit(family(weight), SEEDS[0]), budget) for weight in MSE_WEIGHTS}
    weights[name] = choose([(weight, each) for weight, (_, each) in tried.items()], budget)[0]
    chosen[name, SEEDS[0]] = tried[weights[name]]
    for seed in SEEDS[1:]:
        chosen[name, seed] = choose(fit(family(weights[name]), seed), budget)
print("Chosen weights of the MSE term:", weights)

# %%
# The test set, used once
# -----------------------

results = pd.DataFrame({key: scores(network, test) for key, (network, _) in chosen.items()}).T
by_loss = results.groupby(level=0, sort=False)
summary = by_loss.agg(["mean", "std"])
for metric in results:
    summary[metric, "change %"] = 100 * (
        summary[metric, "mean"] / summary.loc["MSE", (metric, "mean")] - 1
    )
print(summary.sort_index(axis=1, level=0, sort_remaining=False).round(3))

figure, ax = plt.subplots(layout="constrained")
for (name, runs), marker in zip(by_loss, "os^D", strict=True):
    ax.scatter(runs["mse"], runs["ot_low"], marker=marker, label=name)
ax.set(xlabel="Test MSE", ylabel="Test OT error at φ low (bikes × km)")
ax.legend(title="Training loss")
figure.savefig("training_losses.png", dpi=130)
