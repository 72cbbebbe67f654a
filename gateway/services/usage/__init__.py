"""How much each repository is used (`book`), and the CSV form of such reports (`spreadsheet`)."""
