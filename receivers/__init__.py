"""Each user's radio, reassembly, decoding and score."""
