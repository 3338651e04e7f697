"""The name under which released pickles look for `TrainingSchema`."""

from geot_sklearn.mapping._schema import TrainingSchema as Intake

__all__ = ["Intake"]
