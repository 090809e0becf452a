"""From a file's bytes to its cells. The content tells the format, not the name."""

from dataclasses import replace

from rangevol._errors import DataError
from rangevol._files.formats import arrow, delimited, encoding, json_text, source, workbook
from rangevol._files.layout.grid import Grid
from rangevol._files.settings import Settings


def read(path: source.Source, settings: Settings, notes: list[str]) -> Grid:
    data = source.load(path, settings.member)
    if data.startswith(workbook.MAGIC):
        return workbook.read(data, settings, notes)
    if data.startswith(arrow.MAGIC):
        _refuse_sheet(settings)
        return arrow.read(data, settings, notes)
    text, code_page = encoding.to_utf8(data, settings.encoding)
    if json_text.START.match(text):
        grid = json_text.read(text, settings, notes)
    else:
        _refuse_sheet(settings)
        grid = delimited.read(text, settings, notes)
    return replace(grid, code_page=code_page)


def _refuse_sheet(settings: Settings) -> None:
    if settings.sheet is not None:
        raise DataError("the sheet option is set, but this is not a workbook or JSON")
