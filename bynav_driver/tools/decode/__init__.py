"""`bynav decode`: prints records as text."""
