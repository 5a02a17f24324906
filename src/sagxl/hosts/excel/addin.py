"""Building sagxl.xlam from pyOpenVBA's blank add-in. It holds nothing of the user's or the PC's, so IT can sign it."""

import hashlib
import io
import re
import tempfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.vba import VBAModuleKind

from sagxl.hosts.excel import ribbon
from sagxl.hosts.excel.sources import modules

_NOTICE = re.compile(r"'xlwings is distributed under.*?SUCH DAMAGE\.", re.DOTALL)
# Signing saves the add-in again, and changes its bytes. This comment in its code stays.
_BUILD_MARK = "' sagxl build "


def build_addin() -> bytes:
    """One release of sagxl always gives the same bytes."""
    sources = modules()
    sources["SagxlLink.cls"] += f"\n{_xlwings_notice()}\n"
    sources["ThisWorkbook.cls"] += f"\n{_BUILD_MARK}{_build_number()}\n"
    with tempfile.TemporaryDirectory() as folder:
        with ExcelFile.create_new(Path(folder, "blank.xlam")) as addin:
            _add_modules(addin, sources)
            addin.save(Path(folder, "sagxl.xlam"))
        with zipfile.ZipFile(Path(folder, "sagxl.xlam")) as draft:
            return _packaged({name: draft.read(name) for name in draft.namelist()})


def is_current(path: Path) -> bool:
    """Whether the file is this sagxl's add-in, signed or not."""
    try:
        with ExcelFile(path) as addin:
            return _BUILD_MARK + _build_number() in addin.get_module("ThisWorkbook")
    except Exception:  # Missing, or damaged in any way.
        return False


def _build_number() -> str:
    return hashlib.sha256(repr(modules()).encode() + ribbon.ribbon_xml()).hexdigest()[:16]


def _xlwings_notice() -> str:
    theirs = Path(str(distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas")))
    return str(_NOTICE.findall(theirs.read_text("latin-1"))[0])


def _add_modules(addin: ExcelFile, sources: dict[str, str]) -> None:
    project = addin.vba_project()
    project.delete_module("Module1")
    for file_name, source in sources.items():
        name, suffix = file_name.split(".")
        text = source.replace("\n", "\r\n")
        if name == "ThisWorkbook":
            addin.set_module(name, text)
        else:
            project.add_module(name, text, kind=VBAModuleKind.standard if suffix == "bas" else VBAModuleKind.other)


def _packaged(parts: dict[str, bytes]) -> bytes:
    link = f'<Relationship Id="sagxlRibbon" Type="{ribbon.RELATIONSHIP}" Target="{ribbon.PART}"/></Relationships>'
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", link.encode())
    parts[ribbon.PART] = ribbon.ribbon_xml()
    parts["docProps/core.xml"] = re.sub(
        rb"(<dc:creator>|<cp:lastModifiedBy>)[^<]*", rb"\1sagxl", parts["docProps/core.xml"]
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as package:
        for name, part in parts.items():
            # Neither compressed nor marked with a system, since both differ from one Python to another.
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            package.writestr(entry, part)
    return content.getvalue()
