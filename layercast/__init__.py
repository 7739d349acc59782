"""What the roles share: problems and plans, scenarios, radio, video, the codec and wire formats."""
