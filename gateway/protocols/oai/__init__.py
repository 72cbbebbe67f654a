"""OAI-PMH repositories. `client` asks one, `responses` reads its answers, and `probe` finds and checks one."""
