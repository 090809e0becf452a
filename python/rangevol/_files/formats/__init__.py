"""From a file's bytes to its cells. The content tells the format, not the name."""

from rangevol._errors import DataError
from rangevol._files.formats import delimited, parquet, source, workbook
from rangevol._files.layout.grid import Grid
from rangevol._files.settings import Settings


def read(path: source.Source, settings: Settings, notes: list[str]) -> Grid:
    data = source.load(path, settings.member)
    if data.startswith(workbook.MAGIC):
        return workbook.read(data, settings, notes)
    if settings.sheet is not None:
        raise DataError("the sheet option is set, but this is not a workbook")
    if data.startswith(parquet.MAGIC):
        return parquet.read(data, settings, notes)
    return delimited.read(data, settings, notes)
