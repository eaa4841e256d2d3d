"""`bynav monitor`: a live view in the terminal."""
