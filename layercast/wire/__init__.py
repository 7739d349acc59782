"""What passes between processes: packets, messages and the sockets that carry them."""
