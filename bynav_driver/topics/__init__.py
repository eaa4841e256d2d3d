"""Internal. The one mapping from records to messages, for the node and the bag writer."""
