"""Internal. What to ask a receiver, and when to ask again."""
