"""One module or package for each protocol served. Each has `install(app, node)`, and holds no search logic."""
