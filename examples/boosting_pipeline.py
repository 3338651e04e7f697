"""
Your own pipeline beside the built-in models
============================================

Any scikit-learn regressor can enter a comparison. We repeat it on new folds, since one
figure can be luck, and then ask whether the winner's errors still have a spatial pattern.
"""

import matplotlib.pyplot as plt
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from geot_sklearn import compare_models, ot_permutation_test
from geot_sklearn.datasets import load_georgia
from geot_sklearn.models import GWRRegressor, LinearRegressor, SARRegressor
from geot_sklearn.plotting import plot_transport

georgia = load_georgia()
X, y = georgia.data, georgia.target

# Products of the coordinates let the trees cut the map along diagonals too.
position = make_pipeline(StandardScaler(), PolynomialFeatures(2, include_bias=False))
boosting = make_pipeline(
    make_column_transformer((position, georgia.coords), remainder="passthrough"),
    GradientBoostingRegressor(max_depth=2, subsample=0.7),
)
models = {
    "Boosting": boosting,
    "LR": LinearRegressor(),
    "SAR": SARRegressor(),
    "GWR": GWRRegressor(),
}
comparison = compare_models(
    models, X, y, coords=georgia.coords, crs=georgia.crs, cv=5, n_repeats=5, random_state=0
)
print(comparison, "\n\nShare of the repeats won\n", comparison.wins)

# %%
# A ratio above 1 means that the errors cost more where they are than they would at
# random places.

for name in ("LR", comparison.best("ot_low")):
    predicted = comparison.predictions[name]
    test = ot_permutation_test(y, predicted, X[georgia.coords], random_state=0)
    print(f"{name}: ratio {test.ratio:.2f}, p = {test.pvalue:.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")
comparison.plot_penalties(left)
plot_transport(comparison.transports[name], shapes=georgia.frame, ax=right).set_title(name)
figure.savefig("boosting_pipeline.png", dpi=130)
