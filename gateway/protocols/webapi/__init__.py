"""Search APIs that answer in JSON or with a feed. A profile, which is a TOML file, describes each kind.

Start at `profile` for what a profile says, and at `service` for the way of one request: `syntax` writes the
query, `request` fills in the profile's templates, `pacing` keeps to the rate, and `response` reads the answer.
`probe` finds and checks a service, and `profiles/` holds the profiles that ship.
"""
