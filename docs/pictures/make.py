"""Follows the tutorial in a real Calc window of 1366 x 768, and takes the manual's pictures.

Run `python docs/pictures/make.py` on Linux, with LibreOffice, Xvfb, xdotool, ImageMagick and poppler.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from support.calc import Calc
from support.window import Window
from support.workbooks import load

from sagxl.catalog.book import build_workbook
from sagxl.catalog.examples import build_example

HERE = Path(__file__).resolve().parent
# The sheet without the menus and toolbars, which differ from one program to another.
SHEET, TOP = "1320x640+0+108", "1320x310+0+108"


def follow_tutorial(folder):
    template, path = build_workbook(None), folder / "riverside.xlsx"
    path.write_bytes(template)
    labels = [cell.value for cell in load(template)["Station"]["A"]]

    def under(title):
        """The first cell of a block, which is under its first header."""
        top = labels.index(title)
        return f"$Station.A{next(row for row in range(top + 1, top + 4) if labels[row]) + 2}"

    def beside(label):
        return f"$Station.B{labels.index(label) + 1}"

    with Window(folder, path) as window:

        def enter(address, text):
            window.go(address)
            window.type(f"{text}\n")

        def picture(cell, name, crop=SHEET):
            window.go(cell)
            window.picture(HERE / f"{name}.png", crop)

        for label, value in (("Name", "Riverside"), ("Voltage (kV)", 22), ("Meter bus", "Bus")):
            enter(beside(label), value)
        enter(under("Sources"), "Bus\t0.1\t1.8\t0.1\t1.5")
        enter(under("Conductors"), "AAC\t0.18\t0.34\t0.33\t1.55")
        segments = ("North\tBus\tSchool\t4\tAAC", "North\tSchool\tFarm\t8\tAAC", "South\tBus\tMill\t9\tAAC")
        enter(under("Segments"), "\n".join(segments))
        enter(beside("Typical ZF (ohm)"), 1)
        enter(beside("Highest likely ZF (ohm)"), 3)
        picture("$Station.B2", "station")

        for row, voltage_pu in enumerate((0.75, 1, 1), 4):
            enter(f"$Locate.C{row}", voltage_pu)
        enter("$Locate.C10", "North")
        picture("$Locate.C11", "answer")
        enter("$Locate.C11", 1.5)
        enter("$Locate.C13", 4.6)
        picture("$Locate.C11", "zf", TOP)

        enter("$Events.A5", "1\t2026-03-14 15:42\t0.75\t1\t1\t\t0.12\tNorth\t\t\t4.6\ttree")
        picture("$Events.A6", "log", TOP)
        window.go("$Locate.C4:C6")
        window.press("Delete")
        window.go("$Locate.C10:D14")
        window.press("Delete")
        picture("$Locate.C2", "logged", TOP)


def print_locate(folder, example, picture):
    path, pdf = folder / f"{example}.xlsx", folder / f"{example}.pdf"
    path.write_bytes(build_example(example))
    with Calc(folder / "printing") as calc, calc.open(path) as book:
        book.recalculate()
        book.save(pdf)
    subprocess.run(["pdftoppm", "-png", "-r", "140", "-singlefile", pdf, folder / "page"], check=True)
    without_footer = ["-gravity", "south", "-chop", "0x80", "-trim", "-bordercolor", "white", "-border", "12"]
    subprocess.run(
        ["convert", folder / "page.png", *without_footer, "-strip", "+dither", "-colors", "255", f"png8:{picture}"],
        check=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        follow_tutorial(Path(scratch))
        print_locate(Path(scratch), "theparak", HERE.parent / "locate.png")
        print_locate(Path(scratch), "lakeside", HERE / "crew.png")
