"""The way of one video from its source to encoded groups, each a little before its turn on the air."""
