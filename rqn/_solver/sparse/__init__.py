"""The primal-dual step, for large problems in float64."""
