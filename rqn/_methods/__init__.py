"""The published methods. A module or package here offers its own in a tuple named `METHODS`."""
