"""An imitation of what Excel makes of a workbook when it saves it: each call of the add-in becomes a link to it."""

import re
import zipfile

from sagxl.catalog.functions import FUNCTIONS

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
# Excel names an add-in by its path, or without one if it is in the start-up folder.
LINKS = {
    "path": (f"{_OFFICE}/externalLinkPath", r"file:///C:\Users\O'Neil%20(IT)\XLSTART\sagxl.xlam"),
    "startup": ("http://schemas.microsoft.com/office/2006/relationships/xlExternalLinkPath/xlStartup", "sagxl.xlam"),
}
_FORMULA = re.compile(r"(<(f|definedName|formula)\b[^>]*(?<!/)>)(.*?)(?=</\2>)", re.DOTALL)
_CALL = re.compile(rf'"[^"]*"|\b({"|".join(FUNCTIONS)})\(')


def save_as_excel_would(source, target, link="startup", prefix="[1]!"):
    def linked(formula):
        return formula[1] + _CALL.sub(lambda found: prefix * bool(found[1]) + found[0], formula[3])

    kind, address = LINKS[link]
    names = "".join(f'<definedName name="{name}"/>' for name in FUNCTIONS)
    with zipfile.ZipFile(source) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    for name in parts:
        if name.startswith("xl/worksheets/sheet") or name == "xl/workbook.xml":
            parts[name] = _FORMULA.sub(linked, parts[name].decode()).encode()
    for name, end, added in (
        ("xl/workbook.xml", "</sheets>", '<externalReferences><externalReference r:id="rId999"/></externalReferences>'),
        (
            "xl/_rels/workbook.xml.rels",
            '/relationships">',
            f'<Relationship Id="rId999" Type="{_OFFICE}/externalLink" Target="externalLinks/externalLink1.xml"/>',
        ),
        (
            "[Content_Types].xml",
            '/content-types">',
            '<Override PartName="/xl/externalLinks/externalLink1.xml"'
            ' ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.externalLink+xml"/>',
        ),
    ):
        assert end.encode() in parts[name]
        parts[name] = parts[name].replace(end.encode(), (end + added).encode(), 1)
    parts["xl/externalLinks/externalLink1.xml"] = (
        '<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f'<externalBook xmlns:r="{_OFFICE}" r:id="rId1"><sheetNames><sheetName val="Sheet1"/></sheetNames>'
        f'<definedNames>{names}</definedNames><sheetDataSet><sheetData sheetId="0"/></sheetDataSet>'
        "</externalBook></externalLink>"
    )
    parts["xl/externalLinks/_rels/externalLink1.xml.rels"] = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{kind}" Target="{address}" TargetMode="External"/></Relationships>'
    )
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return target
