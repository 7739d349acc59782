"""Other encoders' VP9 and AV1 streams, sent as they are."""
