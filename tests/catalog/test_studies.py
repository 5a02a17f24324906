"""A study is one folder and one line: the product works without it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.networks import EXAMPLES, station_path

import sagxl
from sagxl.catalog import STUDIES


def test_every_folder_is_in_the_catalog():
    folders = Path(sagxl.__file__).parent.glob("studies/*/__init__.py")
    assert sorted(each.parent.name for each in folders) == sorted(STUDIES)


@pytest.mark.parametrize("study", STUDIES)
def test_without_a_study_the_product_locates_and_writes_a_workbook(study, tmp_path):
    copy = shutil.copytree(Path(sagxl.__file__).parent, tmp_path / "sagxl")
    shutil.rmtree(copy / "studies" / study)
    catalog = copy / "catalog" / "__init__.py"
    catalog.write_text(catalog.read_text().replace(f'    "{study}",\n', ""))
    words = ["locate", station_path("theparak"), EXAMPLES / "theparak-events.csv", "-o", "out.xlsx"]
    # The folder that Python starts in comes first on its path, so this runs the copy.
    done = subprocess.run([sys.executable, "-m", "sagxl", *words], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "7.55" in done.stdout) == (0, True), done.stderr
    assert len(sagxl.read_station(tmp_path / "out.xlsx").segments) == 40
