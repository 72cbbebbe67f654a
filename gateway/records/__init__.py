"""The records that Lodegate holds itself: harvested, imported and deposited, with their versions."""
