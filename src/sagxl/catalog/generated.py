"""The files of a checkout that are written by the product itself."""

from sagxl.catalog import study_examples
from sagxl.catalog.book import build_workbook
from sagxl.catalog.examples import EXAMPLES, build_example
from sagxl.catalog.reference import reference_markdown


def generated_files() -> dict[str, bytes]:
    return {
        "workbooks/template.xlsx": build_workbook(None),
        **{f"workbooks/{name}.xlsx": build_example(name) for name in (*EXAMPLES, *study_examples())},
        "docs/functions.md": reference_markdown().encode(),
    }
