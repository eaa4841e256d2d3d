"""Each takes a record, its GPS time and a `Recent`, and gives a value or the `Reason` why not."""
