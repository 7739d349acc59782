"""VP9 spatial and quality layers, from libvpx under our own rate control."""
