"""From a group's layers to the packets of each period."""
