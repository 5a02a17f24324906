"""The workbook that is carried over, with all that the table readers leave aside: formulas, looks and comments."""

import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.formula.translate import Translator
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import get_column_letter
from openpyxl.xml.functions import fromstring

from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.limits import check_extent
from sagxl.tables.cells.package import CheckedArchive, as_input_error
from sagxl.tables.cells.times import SERIAL_EPOCH
from sagxl.tables.cells.xlsx import SheetParser, Workbook
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area

Place = tuple[int, int]
INPUT_FILLS = (styles.INPUT_FILL, styles.MAIN_INPUT_FILL)
_OUR_FORMULA = re.compile(r'"|Workings!|[A-Z]_[A-Z]|STATION|^TRIM\(MID\(')
_INKS = {styles.INK, styles.NAVY, styles.GREY, styles.RED, styles.RULE, styles.GREEN, styles.AMBER, "#FFFFFF"}
_INKS |= set(styles.SERIES_COLORS)
_FILLS = {*INPUT_FILLS, styles.PALE, styles.NAVY, styles.SERIES_COLORS[0], dict(styles.END.settings)["bg_color"]}
_RULE_COLOURS = _INKS | _FILLS | {styles.RED_FILL, styles.GREEN_FILL, styles.AMBER_FILL}
_FONT_FLAGS = {"b": "bold", "i": "italic", "u": "underline", "strike": "font_strikeout"}
_MOST_WIDTHS = 200
# A text; or else a cell, a sheet or a link to the add-in, which are passed over; or else a name.
_FORMULA_WORDS = re.compile(
    r"""("(?:[^"]|"")*")|(?:'(?:[^']|'')+'|[\w\[\]]+)!|\$?[A-Z]{1,3}\$?\d+\b(?!\()|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}\b|\d[\d.E]*"""
    r"|([^\W\d][\w.]*)"
)


@dataclass(frozen=True)
class Look:
    """`is_ours` is the look of sagxl's own labels and results. `fill` is a colour that the user gave.

    `font` has the settings in which the font differs from plain text.
    """

    is_ours: bool = False
    number_format: str = ""
    fill: str = ""
    is_input: bool = False
    font: tuple[tuple[str, styles.Setting], ...] = ()


class Written(NamedTuple):
    """A cell as it was saved. `value` is the bare one: a percentage is a fraction, and a date a serial number."""

    value: Cell
    look: Look
    formula: str = ""
    array: Area | None = None

    @property
    def shape(self) -> str:
        return shape_of(self.formula)

    @property
    def is_plain_formula(self) -> bool:
        """Each of sagxl's formulas is an array, holds or cuts a text, or uses a defined name or the hidden sheet."""
        return bool(self.formula) and not self.array and not _OUR_FORMULA.search(self.formula)


class Link(NamedTuple):
    """A relationship. `kind` is the last word of its type, and `target` a part's name or an outside address."""

    id: str
    type: str
    target: str
    is_external: bool

    @property
    def kind(self) -> str:
        return self.type.rpartition("/")[2]


@dataclass
class OldSheet:
    """`grid` is the sheet as the table readers see it. `in_arrays` holds the cells that an array formula fills.

    `own_rules` are the ranges of the conditional formats that are not in sagxl's colours.
    """

    name: str
    grid: Grid = ()
    cells: dict[Place, Written] = field(default_factory=dict)
    in_arrays: set[Place] = field(default_factory=set)
    comments: dict[Place, tuple[str, str]] = field(default_factory=dict)
    addresses: dict[Place, str] = field(default_factory=dict)
    widths: dict[int, float] = field(default_factory=dict)
    own_rules: list[str] = field(default_factory=list)


class Source(Workbook):
    """`format` is 0 for a workbook that sagxl did not write."""

    def __init__(self, data: bytes, where: str) -> None:
        super().__init__(data, where)
        self.where = where
        self._checked = CheckedArchive(self._archive, where)
        self._read: dict[str, OldSheet] = {}
        with as_input_error(where):
            book = self.xml(self._book_part)
            listed = list(book.iterfind("{*}sheets/{*}sheet"))
            self.states = {each.get("name", ""): each.get("state", "visible") for each in listed}
            titles = list(self.states)
            # By the sheet that a name is local to, or "", and the name.
            self.defined = {
                (titles[int(scope)] if (scope := each.get("localSheetId")) else "", each.get("name", "")): each.text
                or ""
                for each in book.iterfind("{*}definedNames/{*}definedName")
            }
            self.book_links = self.links(self._book_part)
            self._looks = list(self._read_looks())
            self._our_rules = self._read_our_rules()
            self.format = self._format()

    @property
    def counts_from_1904(self) -> bool:
        return self._epoch != SERIAL_EPOCH

    def has(self, part: str) -> bool:
        return part in self._archive.NameToInfo

    def part(self, name: str) -> bytes:
        """Within the limit on the whole package, which was checked on opening."""
        data: bytes = self._archive.read(name)
        return data

    def xml(self, part: str) -> Element:
        root: Element = fromstring(self._checked.read(part))
        return root

    def part_of(self, sheet: str) -> str:
        return str(self._parts[sheet])

    def book_part(self, kind: str) -> str | None:
        """The workbook's styles, theme or the like."""
        return next((link.target for link in self.book_links if link.kind == kind and self.has(link.target)), None)

    def links(self, part: str) -> list[Link]:
        folder, name = posixpath.split(part)
        if not self.has(listing := posixpath.join(folder, "_rels", f"{name}.rels")):
            return []
        links = []
        for each in self.xml(listing):
            target, is_external = each.get("Target", ""), each.get("TargetMode") == "External"
            if not is_external:
                target = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
            links.append(Link(each.get("Id", ""), each.get("Type", ""), target, is_external))
        return links

    def area_named(self, name: str) -> Area | None:
        """The cells of a defined name that is one plain range."""
        sheet = self.sheet_named_by(name.upper())
        cells = self._defined.get(name.upper(), "").rpartition("!")[2]
        if sheet and re.fullmatch(r"\$?[A-Z]{1,3}\$?\d{1,7}(:\$?[A-Z]{1,3}\$?\d{1,7})?", cells):
            return Area.parse(cells).pinned(sheet)
        return None

    def old_sheet(self, name: str) -> OldSheet:
        if name not in self._read:
            sheet = OldSheet(name)
            parser = _DetailParser(f"{self.where}, sheet {name}", self._cell, sheet, self._looks)
            with as_input_error(self.where), self._archive.open(self._parts[name]) as source:
                sheet.grid = parser.parse(source)
                self._add_linked(sheet, parser.link_ids)
            sheet.own_rules = [cells for cells, style in parser.rules if style not in self._our_rules]
            self._read[name] = sheet
        return self._read[name]

    def _add_linked(self, sheet: OldSheet, link_ids: dict[str, Place]) -> None:
        for link in self.links(self._parts[sheet.name]):
            if link.kind == "hyperlink" and link.is_external and link.id in link_ids:
                sheet.addresses[link_ids[link.id]] = link.target
            elif link.kind == "comments" and self.has(link.target):
                root = self.xml(link.target)
                authors = {str(n): each.text or "" for n, each in enumerate(root.iterfind("{*}authors/{*}author"))}
                for each in root.iterfind("{*}commentList/{*}comment"):
                    runs = (*each.iterfind("{*}text/{*}t"), *each.iterfind("{*}text/{*}r/{*}t"))
                    text = "".join(run.text or "" for run in runs)
                    sheet.comments[_place(each.get("ref", ""))] = text, authors.get(each.get("authorId", ""), "")

    def _read_looks(self) -> Iterator[Look]:
        if (part := self.book_part("styles")) is None:
            return
        root = self.xml(part)
        codes = BUILTIN_FORMATS | {
            int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")
        }
        inks = [_colour(font.find("{*}color")) for font in root.iterfind("{*}fonts/{*}font")]
        fonts = [_font(font) for font in root.iterfind("{*}fonts/{*}font")]
        fills = [
            _colour(fill.find("{*}patternFill[@patternType='solid']/{*}fgColor"))
            for fill in root.iterfind("{*}fills/{*}fill")
        ]
        for style in root.iterfind("{*}cellXfs/{*}xf"):
            ink = next(iter(inks[int(style.get("fontId", 0)) :]), "")
            fill = next(iter(fills[int(style.get("fillId", 0)) :]), "")
            code = codes.get(int(style.get("numFmtId", 0)), "")
            is_ours = ink in _INKS and fill not in INPUT_FILLS
            font = next(iter(fonts[int(style.get("fontId", 0)) :]), ())
            own_fill = "" if fill in _FILLS else fill
            yield Look(is_ours, "" if code == "General" else code, own_fill, fill in INPUT_FILLS, font)

    def _read_our_rules(self) -> set[str]:
        """The numbers of the conditional styles that have no colour but sagxl's."""
        part, ours = self.book_part("styles"), set()
        for index, style in enumerate(self.xml(part).iterfind("{*}dxfs/{*}dxf") if part else ()):
            colours = [each for each in style.iter() if each.tag.lower().endswith("color")]
            is_ours = all(_colour(each) in _RULE_COLOURS or each.get("auto") for each in colours)
            if is_ours and (colours or style.find("{*}font") is None):
                ours.add(str(index))
        return ours

    def _format(self) -> int:
        """Some programs drop a workbook's properties, but its defined names stay."""
        for each in self.xml("docProps/custom.xml") if self.has("docProps/custom.xml") else ():
            if each.get("name") == "sagxl format" and (
                number := re.match(r"\d{1,6}", "".join(each.itertext()).strip())
            ):
                return int(number[0])
        return 2 if "LOG_INPUTS" in self._defined else int("LOG_EVENT" in self._defined)


class _DetailParser(SheetParser):
    def __init__(
        self,
        where: str,
        convert: Callable[[dict[str, str], str | None, bool], Cell],
        sheet: OldSheet,
        looks: list[Look],
    ) -> None:
        super().__init__(where, convert)
        self.link_ids: dict[str, Place] = {}
        self.rules: list[tuple[str, str]] = []
        self._rule_cells = ""
        self._sheet, self._looks = sheet, {str(index): look for index, look in enumerate(looks)}
        self._formula: list[str] = []
        self._about: dict[str, str] = {}
        self._in_formula = False
        self._shared: dict[str, Translator] = {}
        self._array_cells = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        super()._start(tag, attributes)
        name = tag.rpartition(":")[2]
        self._in_formula = name == "f"
        if self._in_formula:
            self._formula, self._about = [], attributes
        elif name == "col" and "width" in attributes and attributes.get("hidden") not in ("1", "true"):
            columns = range(int(attributes["min"]) - 1, min(int(attributes["max"]), _MOST_WIDTHS))
            self._sheet.widths |= dict.fromkeys(columns, min(float(attributes["width"]), 255.0))
        elif name == "conditionalFormatting":
            self._rule_cells = attributes.get("sqref", "some cells")[:60]
        elif name == "cfRule":
            self.rules.append(
                (self._rule_cells, attributes.get("dxfId", "") * (attributes.get("type") == "expression"))
            )
        elif name == "hyperlink":
            link_id = next((value for key, value in attributes.items() if key.endswith(":id")), "")
            self.link_ids[link_id] = _place(attributes.get("ref", ""))

    def _characters(self, text: str) -> None:
        if self._in_formula:
            self._formula.append(text)
        else:
            super()._characters(text)

    def _end(self, tag: str) -> None:
        self._in_formula = False
        super()._end(tag)

    def _keep(self, cell: Cell) -> None:
        super()._keep(cell)
        attributes, place = self._attributes or {}, (self._row - 1, self._column - 1)
        formula, array = self._own_formula(place) if self._has_formula else ("", None)
        if isinstance(cell, datetime):
            cell = (cell - SERIAL_EPOCH).total_seconds() / 86_400
        elif isinstance(cell, str) and attributes.get("t", "n") == "n":
            cell = float(self._text or 0)
        if cell is not None or formula:
            look = self._looks.get(attributes.get("s", "0"), Look())
            self._sheet.cells[place] = Written(cell, look, formula, array)

    def _own_formula(self, place: Place) -> tuple[str, Area | None]:
        """Excel saves a formula that was filled down only once."""
        text, kind, address = "".join(self._formula), self._about.get("t"), address_of(place)
        if kind == "shared" and text:
            self._shared[self._about["si"]] = Translator(f"={text}", address)
        elif kind == "shared":
            text = self._shared[self._about["si"]].translate_formula(address)[1:]
        elif kind == "array":
            area = Area.parse(self._about.get("ref", address))
            self._array_cells += area.height * area.width
            check_extent(self._where, cells=self._array_cells)
            rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
            self._sheet.in_arrays.update((row, column) for row in rows for column in columns)
            return text, area
        return text, None


def shape_of(formula: str) -> str:
    """A formula's names and the first letters of its texts, which stay the same wherever it is moved or saved."""
    words = []
    for text, word in _FORMULA_WORDS.findall(formula):
        words.append(re.sub(r"[\W\d]", "", text)[:4] if text else re.sub(r"(?i)^(_xl\w+\.)+", "", word).upper())
    return "=" + " ".join(word for word in words if word not in ("", "TRUE", "FALSE"))


def address_of(place: Place) -> str:
    return f"{get_column_letter(place[1] + 1)}{place[0] + 1}"


def _place(cells: str) -> Place:
    area = Area.parse(cells)
    return area.top, area.left


def _font(font: Element) -> tuple[tuple[str, styles.Setting], ...]:
    stated = {each.tag.rpartition("}")[2]: each.get("val", "1") for each in font}
    found: dict[str, styles.Setting] = {
        name: True for tag, name in _FONT_FLAGS.items() if stated.get(tag, "0") not in ("0", "false", "none")
    }
    if stated.get("name", "Calibri") != "Calibri":
        found["font_name"] = stated["name"]
    if 1 <= (size := float(stated.get("sz", 11))) <= 409 and size != 11:
        found["font_size"] = size
    if (ink := _colour(font.find("{*}color"))) not in ("", "#000000", *_INKS):
        found["font_color"] = ink
    return tuple(found.items())


def _colour(element: Element | None) -> str:
    rgb = "" if element is None else element.get("rgb", "")
    return f"#{rgb[-6:].upper()}" if re.fullmatch(r"[0-9A-Fa-f]{6,8}", rgb) else ""
