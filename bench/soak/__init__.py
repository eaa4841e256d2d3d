"""The soak: the real node, a simulator that keeps failing, and a count of every frame."""
