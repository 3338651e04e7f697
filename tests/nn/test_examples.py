import pytest

pytestmark = pytest.mark.data("bayarea")


def test_training_losses(run):
    found = run("training_losses", "--quick")
    assert found["results"]["local"].unstack("loss").dropna().shape == (2 * 3, 7)

    # Two steps learn next to nothing, so take twenty to compare the losses.
    train, test = found["rows"][:2_560], found["rows"][2_560:2_728]
    errors = {
        name: found["scores"](found["fit"](found["losses"][name], train, 0), test)["local"]
        for name in ("MSE", "Sinkhorn, local", "Exact, local")
    }
    assert max(errors["Sinkhorn, local"], errors["Exact, local"]) < errors["MSE"]


@pytest.mark.filterwarnings("ignore:::pytorch_lightning", "ignore:::torch", "ignore:::darts")
def test_training_nhits(run):
    found = run("training_nhits", "--quick")
    assert found["model"].model.train_criterion.n_iter_ > 0
    assert found["scores"].ot_low["Sinkhorn"] < found["scores"].ot_low["MSE"]
