"""`bynav doctor`: finds what is wrong with a receiver or its installation."""
