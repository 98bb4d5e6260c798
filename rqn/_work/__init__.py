"""What the commands share: the one process pool, and the one way to write a folder."""
