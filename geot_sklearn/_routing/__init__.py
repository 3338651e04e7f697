"""Getting each row's location to each part of any estimator.

`LocationSource` reads the locations once. An `EstimatorProxy` then fits a clone of the
estimator and looks one level down: a spatial model gets the locations of its rows, a plain
estimator gets the features, and a meta-estimator has its parts replaced by further proxies.
So a meta-estimator runs its own code unchanged. docs/architecture.md follows one example.
"""
