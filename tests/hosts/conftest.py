import shutil

import pytest
from support.networks import DATA
from support.vba import Excel
from support.xlwings_stub import com_server

from sagxl.catalog.examples import build_example
from sagxl.hosts.excel.addin import build_addin


@pytest.fixture(scope="module")
def server():
    with com_server() as server:
        yield server


@pytest.fixture(scope="session")
def built_addin():
    return build_addin()


@pytest.fixture
def excel(built_addin, server):
    excel = Excel(built_addin, server)
    with excel.stand_ins():
        yield excel


@pytest.fixture(scope="session")
def theparak(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "theparak.xlsx"
    path.write_bytes(build_example("theparak"))
    return path


@pytest.fixture
def addin(tmp_path, monkeypatch):
    monkeypatch.setenv("APPDATA", str(tmp_path / "App Data"))
    return tmp_path / "App Data/Microsoft/Excel/XLSTART/sagxl.xlam"


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def either_format(request, theparak, tmp_path):
    """Theparak, as a copy that a test may open."""
    source = DATA / "released/format-1.xlsx" if request.param == 1 else theparak
    return shutil.copy(source, tmp_path / "สถานี 1.xlsx")
