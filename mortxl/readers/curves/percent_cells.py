"""Which figures a workbook shows as percentages. A cell that shows 2% holds 0.02, whatever its heading says."""

import io
import re
import warnings
from zipfile import ZipFile, is_zipfile

from mortxl.readers.formats.sources import File

_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].')


def shown_as_percentages(file: File, sheet: str) -> set[object]:
    """The values of such cells on a sheet of an xlsx or ods file. The formats of other files are not read."""
    content = io.BytesIO(file.content())
    if not sheet or not is_zipfile(content):
        return set()
    with ZipFile(content) as archive:
        if "content.xml" in archive.namelist():
            cells = re.findall(rb'<[^<>]*office:value-type="percentage"[^<>]*>', archive.read("content.xml"))
            return {float(found[1]) for cell in cells if (found := re.search(rb'office:value="([^"]+)"', cell))}
        if "xl/workbook.xml" not in archive.namelist():
            return set()
    return _in_xlsx(content, sheet)


def _in_xlsx(content: io.BytesIO, sheet: str) -> set[object]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # they are about drawings and the like
        worksheet = load_workbook(content, read_only=True, data_only=True, keep_links=False)[sheet]
        worksheet.reset_dimensions()
        filled = (cell for row in worksheet.iter_rows() for cell in row if cell.value is not None)
        return {cell.value for cell in filled if "%" in _LITERAL_TEXT.sub("", cell.number_format)}
