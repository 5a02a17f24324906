"""The user's own sheets. Their XML is put into the new package as it is, so that charts and formats stay whole.

Only what is counted across a whole workbook changes: the numbers of styles and texts, and references to sagxl's sheets.
"""

import io
import posixpath
import re
import zipfile
from html import unescape
from xml.sax.saxutils import escape, quoteattr

from sagxl.tables.cells import CellError
from sagxl.tables.cells.package import as_input_error
from sagxl.workbook.carrying.carrier import Carrier, Loss, frozen
from sagxl.workbook.carrying.moves import Untranslatable
from sagxl.workbook.carrying.own_styles import Styles, plain_xml
from sagxl.workbook.carrying.source import Link, OldSheet, Place
from sagxl.workbook.kit.formulas import Area

_CELL = re.compile(r"<c\b([^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_FORMULA = re.compile(r"<f\b([^>]*?)(?:/>|>.*?</f>)", re.DOTALL)
_OTHER_FORMULA = re.compile(
    r"(<((?:\w+:)?(?:formula[12]?|calculatedColumnFormula|totalsRowFormula)|\w+:f)\b[^>/]*>)([^<]+)"
)
_CHART_FORMULA = re.compile(r"(<((?:\w+:)?f)>)([^<]+)")
_SHARED_TEXT = re.compile(r"<si\s*/>|<si>(.*?)</si>", re.DOTALL)
_ANCHOR = re.compile(r"<((?:\w+:)?(?:twoCell|oneCell|absolute)Anchor)\b.*?</\1>", re.DOTALL)
# These need parts of the whole workbook, and say what is left without them.
_NOT_CARRIED = {
    "pivotTable": "only the values of its pivot table are kept",
    "slicer": "its slicers are not kept",
    "timeline": "its timelines are not kept",
    "queryTable": "its table is no longer linked to its query",
    "threadedComment": "",
}
_FOLDERS = {"drawing": "xl/drawings", "vmlDrawing": "xl/drawings", "chart": "xl/charts", "image": "xl/media"}
_RELATIONSHIPS = "http://schemas.openxmlformats.org/package/2006/relationships"


class Graft:
    """A finished new workbook, in which an empty sheet stands for each of the user's.

    `add` comes before the workbook is finished, so that what it cannot carry can still be listed there.
    """

    def __init__(self, carrier: Carrier) -> None:
        self._carrier, self._source = carrier, carrier.source
        self._sheets: dict[str, str] = {}
        self._parts: dict[str, bytes] = {}
        self._types: dict[str, str] = {}
        self._copied: dict[str, str] = {}
        self._texts: list[str] | None = None
        self.names: list[tuple[int | None, str, str]] = []

    def add(self, old_name: str, *, with_drawings: bool = True) -> int:
        """Returns the new sheet's index."""
        source, title = self._source, self._carrier.moves.own[old_name]
        sheet = self._carrier.book.raw.add_worksheet(title)
        if source.states[old_name] != "visible":
            sheet.hide()
        old, part = source.old_sheet(old_name), f"xl/worksheets/sheet{sheet.index + 1}.xml"
        with as_input_error(source.where):
            text = plain_xml(source.part(source.part_of(old_name)))
            text = _CELL.sub(lambda match: self._cell(match, old, title), text)
            text = self._with_formulas(_OTHER_FORMULA, text, old_name, "a rule or a list")
            text = re.sub(r'(?<= location=")[^"]+', lambda match: self._location(match[0], old_name), text)
            text = re.sub(r' tabSelected="\w+"|<phoneticPr\b[^>]*/>', "", text)
            text = re.sub(r"(?s)<ext\b[^>]*>\s*<\w+:(?:slicerList|timelineRefs)\b.*?</ext>", "", text)
            if not with_drawings:
                text = re.sub(r"<drawing\b[^>]*/>", "", text)
            self._sheets[part] = re.sub(r"<extLst>\s*</extLst>", "", text)
            self._copy_links(source.part_of(old_name), part, old_name, "" if with_drawings else "drawing")
        return int(sheet.index)

    def into(self, content: bytes) -> bytes:
        if not (self._sheets or self.names):
            return content
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with as_input_error(self._source.where):
            old_styles = self._source.book_part("styles")
            styles = Styles(parts["xl/styles.xml"], self._source.part(old_styles) if old_styles else None)
            parts |= self._parts | {name: styles.renumbered(text).encode() for name, text in self._sheets.items()}
            parts["xl/styles.xml"] = styles.xml()
            if theme := self._source.book_part("theme"):
                parts["xl/theme/theme1.xml"] = _with_colours(parts["xl/theme/theme1.xml"], self._source.part(theme))
        types = "".join(
            f'<Override PartName="/{name}" ContentType={quoteattr(kind)}/>' for name, kind in self._types.items()
        )
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", f"{types}</Types>".encode())
        names = "".join(_defined_name(*each) for each in self.names)
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(
            b"</definedNames>", f"{names}</definedNames>".encode()
        )
        with zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
            for name, data in parts.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        return result.getvalue()

    def _cell(self, match: re.Match[str], old: OldSheet, title: str) -> str:
        attributes, inner = re.sub(r' [cv]m="\d+"', "", match[1]), match[2] or ""
        if ' t="s"' in attributes and (index := re.search(r"<v>\s*(\d+)", inner)):
            inline = attributes.replace(' t="s"', ' t="inlineStr"')
            return f"<c{inline}><is>{self._shared_text(int(index[1]))}</is></c>"
        if (formula := _FORMULA.search(inner)) and "dataTable" not in formula[1]:
            address = re.search(r'\br="([A-Z]+\d+)"', attributes)
            cell = Area.parse(address[1]) if address else None
            element = self._formula(old, (cell.top, cell.left), title) if cell else ""
            if cell is None:
                self._carrier.losses.append(Loss(old.name, "", "only the values of its formulas are kept"))
            inner = inner[: formula.start()] + element + inner[formula.end() :]
        return f"<c{attributes}>{inner}</c>" if inner else f"<c{attributes}/>"

    def _formula(self, old: OldSheet, place: Place, title: str) -> str:
        written = old.cells.get(place)
        if self._carrier.book.values_only or not written or not written.formula:
            return ""
        try:
            text = self._carrier.moves.translate(written.formula, old.name, title)
        except Untranslatable as error:
            self._carrier.lose(old, place, frozen(error))
            return ""
        self._carrier.book.raw.calc_on_load |= written.value is CellError.UNCALCULATED
        array = f' t="array" ref="{written.array}"' if written.array else ""
        # Its saved result may come from answers that are different now, so it is marked to be calculated.
        return f'<f{array} ca="1">{escape(text)}</f>'

    def _shared_text(self, index: int) -> str:
        if self._texts is None:
            part = self._source.book_part("sharedStrings")
            self._texts = _SHARED_TEXT.findall(plain_xml(self._source.part(part))) if part else []
        return self._texts[index] or "<t/>"

    def _with_formulas(self, pattern: re.Pattern[str], text: str, old_name: str, owner: str) -> str:
        def translated(match: re.Match[str]) -> str:
            try:
                return match[1] + escape(self._carrier.moves.translate(unescape(match[3]), old_name))
            except Untranslatable as error:
                why = f"{owner} refers to {error}, which has no match in the new workbook: choose its cells again"
                self._carrier.losses.append(Loss(old_name, unescape(match[3]), why))
                return f"{match[1]}#REF!"

        return pattern.sub(translated, text)

    def _location(self, typed: str, old_name: str) -> str:
        try:
            return quoteattr(self._carrier.moves.translate(unescape(typed), old_name), {'"': "&quot;"})[1:-1]
        except Untranslatable:
            return typed

    def _copy_links(self, old_part: str, new_part: str, sheet: str, left_out: str = "") -> None:
        entries = []
        for link in self._source.links(old_part):
            if why := _NOT_CARRIED.get(link.kind):
                self._carrier.losses.append(Loss(sheet, "", why))
            if link.kind in (*_NOT_CARRIED, left_out) or not (link.is_external or self._source.has(link.target)):
                continue
            target, mode = link.target, ' TargetMode="External"'
            if not link.is_external:
                target, mode = posixpath.relpath(self._copy(link, sheet), posixpath.dirname(new_part)), ""
            entries.append(
                f"<Relationship Id={quoteattr(link.id)} Type={quoteattr(link.type)} Target={quoteattr(target)}{mode}/>"
            )
        if entries:
            folder, name = posixpath.split(new_part)
            listing = f'<Relationships xmlns="{_RELATIONSHIPS}">{"".join(entries)}</Relationships>'
            self._parts[f"{folder}/_rels/{name}.rels"] = listing.encode()

    def _copy(self, link: Link, sheet: str) -> str:
        if link.target in self._copied:
            return self._copied[link.target]
        folder = _FOLDERS.get(link.kind, "xl")
        suffix = re.sub(r"[^\w.]", "", posixpath.splitext(link.target)[1])
        name = self._copied[link.target] = f"{folder}/own{len(self._copied) + 1}{suffix}"
        data = self._source.part(link.target)
        self._types[name] = self._content_type(link.target)
        if link.kind == "table":
            text = re.sub(r' (?:tableType|queryTableFieldId|connectionId|\w+CellStyle)="[^"]*"', "", plain_xml(data))
            self._sheets[name] = self._with_formulas(_OTHER_FORMULA, text, sheet, "a table")
        elif link.kind == "chart":
            text = re.sub(r"(?s)<((?:\w+:)?pivotSource)>.*?</\1>", "", data.decode())
            self._parts[name] = self._with_formulas(_CHART_FORMULA, text, sheet, "a chart").encode()
        elif link.kind == "drawing":
            self._parts[name] = _ANCHOR.sub(
                lambda each: "" if "slicer " in each[0] else each[0], data.decode()
            ).encode()
        else:
            self._parts[name] = data
        self._copy_links(link.target, name, sheet)
        return name

    def _content_type(self, part: str) -> str:
        listed = self._source.xml("[Content_Types].xml")
        by_name = (each for each in listed if each.get("PartName", "").lower() == f"/{part}".lower())
        by_suffix = (each for each in listed if each.get("Extension", "").lower() == part.rpartition(".")[2].lower())
        return next((each.get("ContentType", "") for each in (*by_name, *by_suffix)), "application/octet-stream")


def _defined_name(sheet: int | None, name: str, formula: str) -> str:
    scope = "" if sheet is None else f' localSheetId="{sheet}"'
    hidden = ' hidden="1"' if name == "_xlnm._FilterDatabase" else ""
    return f"<definedName name={quoteattr(name)}{scope}{hidden}>{escape(formula)}</definedName>"


def _with_colours(new: bytes, old: bytes) -> bytes:
    """The user's sheets may name colours by the theme. sagxl's never do."""
    pattern = re.compile(rb"<a:clrScheme\b.*?</a:clrScheme>", re.DOTALL)
    colours = pattern.search(old)
    return pattern.sub(lambda _: colours[0], new, 1) if colours else new
