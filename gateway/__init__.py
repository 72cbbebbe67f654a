"""The running service: doors, search, targets, harvest, deposit and the store."""
