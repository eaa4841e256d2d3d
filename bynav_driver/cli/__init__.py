"""Internal. The `bynav` command."""
