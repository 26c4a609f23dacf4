"""Users' tables: CSV files and workbooks."""
