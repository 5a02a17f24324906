import pytest
from support.vba import Excel
from support.xlwings_stub import com_server

from sagxl.catalog.examples import build_example
from sagxl.hosts.excel.addin import build_addin
from sagxl.hosts.excel.sources import Engine


@pytest.fixture(scope="module")
def server():
    with com_server() as server:
        yield server


@pytest.fixture(scope="session")
def engine():
    return Engine(r'"C:\Users\สมชาย & co\python.exe" -m server $(CLSID)', r"C:\Users\สมชาย & co", "0.37.8")


@pytest.fixture(scope="session")
def built_addin(engine):
    return build_addin(engine)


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
