"""The reduced step: the equalities are solved for the states, and the parameters descend."""
