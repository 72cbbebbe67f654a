"""Z39.50 targets, through libyaz. This file imports nothing, so that libyaz's process starts quickly."""
