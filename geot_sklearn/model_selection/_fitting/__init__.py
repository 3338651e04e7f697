"""Running any estimator on folds, and getting the locations to it.

The locations are resolved once, into an `Atlas`. A `Carrier` then stands in for the
estimator. When it is fitted it looks one level down: a model gets the locations of its
rows, an estimator with no use for them gets the features, and a meta-estimator has its
parts replaced by further stand-ins, in a clone. So a meta-estimator runs its own code
unchanged, and whatever a search puts into it is seen in time.
"""
