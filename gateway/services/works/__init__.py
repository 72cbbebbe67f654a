"""One work for its readers: finding it by id (`lookup`), and showing it (`presenting`, `sqi_results`)."""
