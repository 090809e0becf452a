"""From a file's bytes to its cells. The content tells the format, not the name."""

from dataclasses import replace

from rangevol._common.message import option
from rangevol._errors import DataError
from rangevol._files.formats import columnar, delimited, encoding, json_text, source, workbook
from rangevol._files.layout.grid import Grid
from rangevol._files.overrides import Overrides


def read(path: source.PathOrFile, overrides: Overrides, notes: list[str]) -> Grid:
    data = source.load(path, overrides.member)
    if data.startswith(workbook.MAGIC):
        return workbook.read(data, overrides, notes)
    if data.startswith(columnar.MAGIC):
        _refuse_sheet(overrides)
        return columnar.read(data, overrides, notes)
    text, code_page = encoding.to_utf8(data, overrides.encoding)
    if json_text.START.match(text):
        grid = json_text.read(text, overrides, notes)
    else:
        _refuse_sheet(overrides)
        grid = delimited.read(text, overrides, notes)
    return replace(grid, code_page=code_page)


def _refuse_sheet(overrides: Overrides) -> None:
    if overrides.sheet is not None:
        raise DataError(option("sheet") + " is set, but this is not a workbook or JSON")
