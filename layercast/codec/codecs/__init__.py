"""One file for each codec, which has its name. See `layercast.codec.interface`."""
