"""From a group of pictures to its layers, and the stored stream."""
