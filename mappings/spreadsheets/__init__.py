"""Spreadsheets with a record in each row, as CSV, XLSX or ODS.

Start at `rows`. `sheets` turns a file into cells, `columns` knows the headings, and rules/row.ttl reads the values.
"""
