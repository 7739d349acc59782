"""The emulated cell: it holds each packet for its slot, then broadcasts it."""
