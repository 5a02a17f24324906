"""The saved values of an .xls, .xlsb or .ods workbook, read by python-calamine."""
