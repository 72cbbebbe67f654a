"""What every HTTP route needs, whichever door it belongs to: limits, the caller, and content negotiation.

Start at `door.Door`, through which every route is added.
"""
