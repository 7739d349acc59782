"""Live sources: pipes, network addresses and cameras."""
