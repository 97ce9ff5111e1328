"""What the readers share: opening CSV files and workbooks, finding their columns, and typing their rows."""
