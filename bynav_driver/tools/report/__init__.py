"""`bynav report`: one HTML page about a recording."""
