"""Carrying what a user put in a workbook over to a new one.

Cells are matched by labels, headers and defined names, never by address, so the two may be of different formats.
Each of the user's cells ends up in its place, or in a margin, or on the list of what could not be carried.
"""
