"""The styles that the user's own sheets use, added to the new workbook's."""

import re
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement, tostring

from openpyxl.xml.functions import fromstring

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_STYLED = re.compile(r'(<(?:c|row)\b[^>]*? s="|<col\b[^>]*? style=")(\d+)')
_RULE_STYLE = re.compile(r"(<(?:cfRule|table|tableColumn|colorFilter|sortCondition)\b[^>]*>)")
_FIRST_OWN_FORMAT = 164


def plain_xml(data: bytes) -> str:
    """A part's text, with no prefix on the spreadsheet's own elements."""
    text = data.decode("utf-8-sig")
    if prefix := re.search(rf'xmlns:(\w+)="{_MAIN}"', text[:4000]):
        text = re.sub(rf"<(/?){prefix[1]}:", r"<\1", text)
        text = text if f'xmlns="{_MAIN}"' in text[:4000] else text.replace(prefix[0], f'xmlns="{_MAIN}"', 1)
    return text


class Styles:
    def __init__(self, new: bytes, old: bytes | None) -> None:
        self._new, self._old = _tree(new), _tree(old or new)
        self._numbers: dict[tuple[str, int], int] = {}
        self._formats: dict[str, str] = {}

    def renumbered(self, text: str) -> str:
        """A sheet's or a table's XML, with the numbers that its styles have now."""

        def with_rule_styles(tag: re.Match[str]) -> str:
            return re.sub(r'(?<=[dD]xfId=")\d+', lambda number: str(self._added("dxfs", int(number[0]))), tag[0])

        text = _STYLED.sub(lambda match: f"{match[1]}{self._added('cellXfs', int(match[2]))}", text)
        return _RULE_STYLE.sub(with_rule_styles, text)

    def xml(self) -> bytes:
        for group in self._new:
            if "count" in group.attrib:
                group.set("count", str(len(group)))
        self._new.set("xmlns", _MAIN)
        return b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + tostring(self._new, "unicode").encode()

    def _added(self, group: str, index: int) -> int:
        if (group, index) not in self._numbers:
            old = self._old.findall(f"{group}/*")
            if index >= len(old):
                return 0
            style = deepcopy(old[index])
            if group == "cellXfs":
                for name, parts in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders")):
                    style.set(name, str(self._added(parts, int(style.get(name, 0)))))
                style.set("numFmtId", self._number_format(style.get("numFmtId", "0")))
                style.attrib |= dict.fromkeys(("applyFont", "applyFill", "applyBorder", "applyNumberFormat"), "1")
                style.set("xfId", "0")
            new = self._group(group)
            self._numbers[group, index] = len(new)
            new.append(style)
        return self._numbers[group, index]

    def _number_format(self, number: str) -> str:
        code = next(
            (each.get("formatCode") for each in self._old.iter("numFmt") if each.get("numFmtId") == number), None
        )
        if code is None:
            return number
        if code not in self._formats:
            formats = self._group("numFmts")
            used = (int(each.get("numFmtId", 0)) for each in self._new.iter("numFmt"))
            self._formats[code] = str(max(_FIRST_OWN_FORMAT - 1, *used, 0) + 1)
            SubElement(formats, "numFmt", numFmtId=self._formats[code], formatCode=code)
        return self._formats[code]

    def _group(self, name: str) -> Element:
        """Only the number formats may be missing from a workbook of sagxl's, and they come first."""
        if (group := self._new.find(name)) is None:
            self._new.insert(0, group := Element(name, count="0"))
        return group


def _tree(data: bytes) -> Element:
    root: Element = fromstring(plain_xml(data).replace(f'xmlns="{_MAIN}"', "", 1).encode())
    return root
