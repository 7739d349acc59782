"""Pictures, layers, bitstreams and decoders."""
