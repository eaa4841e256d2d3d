"""`bynav monitor`: a live view in the terminal.

`view` watches the source and takes the same status as the node's diagnostics. `dashboard` only
draws it.
"""
