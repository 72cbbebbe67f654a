"""What the gateway knows about a work beyond one search: its id, its copies, its heading and its ratings.

Start at `found`, which gives a search's works their ids and finds a work by one. `neighbourhood` says how a work
is made from the stored `copies`. `curation` holds librarians' merges, splits and take-downs.
"""
