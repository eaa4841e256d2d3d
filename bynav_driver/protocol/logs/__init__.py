"""The declarations. Each table lists the fields of a log in their order on the wire."""
