"""The step for small and dense problems: sequential quadratic programming with a line search."""
