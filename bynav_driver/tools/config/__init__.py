"""`bynav config`: saves, compares and restores a receiver's settings."""
