"""Speed, memory and quality, each measured beside its baseline within one run."""
