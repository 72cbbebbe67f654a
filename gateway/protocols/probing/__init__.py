"""What every protocol's probe shares. Start at `probe`, which says what a probe provides."""
