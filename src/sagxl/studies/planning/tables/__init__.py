"""A case from its tables: the sheets of a workbook, a folder of text files, or a MATPOWER file."""
