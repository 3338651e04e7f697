"""
Your own pipeline beside the built-in models
============================================

Any scikit-learn regressor can enter a comparison. The ranking says which models are too
close to call. We then ask whether the leader's errors still have a spatial pattern.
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
    models, X, y, coords=georgia.coords, crs=georgia.crs, cv=5, n_repeats=3, random_state=0
)
print(
    comparison.verdict(), comparison.ranking[["skill", "skill_se", "tied"]].round(2), sep="\n\n"
)

# %%
# A ratio above 1 means that the errors cost more where they are than they would at
# random places.

for name in ("LR", comparison.ranking.index[0]):
    predicted = comparison.predictions[name]
    test = ot_permutation_test(y, predicted, X[georgia.coords], random_state=0)
    print(f"{name}: ratio {test.ratio:.2f}, p = {test.pvalue:.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")
ranking = comparison.ranking[::-1]
left.errorbar(ranking.skill, ranking.index, xerr=ranking.skill_se, fmt="o", capsize=4)
left.set(xlabel="Share of the baseline's local error that is removed", xlim=(0, None))
left.set_title("Skill, with one standard error")
plot_transport(comparison.transports[name], shapes=georgia.frame, ax=right).set_title(name)
figure.savefig("boosting_pipeline.png", dpi=130)
