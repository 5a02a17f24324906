"""The core's sheets, and the kit that every sheet is written with."""
