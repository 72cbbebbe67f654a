"""The records that Lodegate holds itself, with their versions. Start at `model`, then `store`."""
