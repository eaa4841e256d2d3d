"""`bynav doctor`: finds what is wrong with a receiver or its installation.

`examination` watches a receiver or reads a recording, and gives findings, most of which it shares
with `report` through `common`. `parameter_file` writes the parameters that suit what it found, and
`serial_ports` lists where a receiver might be.
"""
