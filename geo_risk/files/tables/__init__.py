"""This package reads users' tables, which are CSV files and workbooks. Start at `table.read_table`.

`cells` turns a file into sheets of text. `header_search` finds the header, and
`headers` matches its columns to the roles that the caller wants. `records` drops totals and
footnotes. What is left are the `rows`, which read their own numbers and units, and `angles`.
"""
