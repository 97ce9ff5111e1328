"""A version's calculation as a workbook of live formulas, with one file for each kind of sheet."""
