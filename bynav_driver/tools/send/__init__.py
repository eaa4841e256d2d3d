"""`bynav send`: sends commands to a receiver."""
