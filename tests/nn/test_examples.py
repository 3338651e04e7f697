import pytest

pytestmark = pytest.mark.data("bayarea")


def test_training_losses(run):
    results = run("training_losses", "--quick")["results"]
    errors = results["local"].unstack("loss")
    assert errors.shape == (2 * 3, 7)
    assert errors.filter(like="local").lt(errors["MSE"], axis=0).all(axis=None)


@pytest.mark.filterwarnings("ignore:::pytorch_lightning", "ignore:::torch", "ignore:::darts")
def test_training_nhits(run):
    found = run("training_nhits", "--quick")
    assert found["model"].model.train_criterion.n_iter_ > 0
    assert found["scores"].ot_low["Sinkhorn"] < found["scores"].ot_low["MSE"]
