"""Estimators that several test files share."""


class Fixed:
    """A fitted model that always predicts the same values."""

    def __init__(self, values):
        self.values = values

    def predict(self, X):
        return self.values
