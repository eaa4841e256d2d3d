"""Internal. Writing and playing recordings, and reading them as other programs save them."""
