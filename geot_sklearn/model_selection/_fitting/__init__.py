"""Running any estimator on folds, and getting the locations to it."""
