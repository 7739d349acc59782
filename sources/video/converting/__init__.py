"""From decoded frames of any kind to pictures of one size at one rate."""
