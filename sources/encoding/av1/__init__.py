"""Independent AV1 streams from SVT-AV1, each fitted to its bytes."""
