"""Videos for ordinary players: some layers of a stream, or what one user saw."""
