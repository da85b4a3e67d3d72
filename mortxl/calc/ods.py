"""A template for Calc: the Excel template, converted by LibreOffice, with its buttons bound to the extension."""

import re
import tempfile
from pathlib import Path

from mortxl.base.errors import MortxlError
from mortxl.calc import office
from mortxl.calc.extension import button_address
from mortxl.reports.package import pack, unpack
from mortxl.worksheet.templates.contents import BUTTONS, IF_BLOCKED, NEEDS, WITHOUT_MACROS, macro_name

_DEFAULT_STYLE = re.compile(r'<style:style style:name="Default" style:family="table-cell">.*?</style:style>')
_CELL_STYLE = re.compile(r'<style:style style:name="ce[0-9]+"[^>]*[^/]>.*?</style:style>')


def as_ods(template: bytes) -> bytes:
    """Convert an Excel template to an .ods file that has no macros of its own."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "template.xlsm").write_bytes(_reworded(template))
        arguments = ("--headless", "--convert-to", "ods", "--outdir", name, str(folder / "template.xlsm"))
        run = office.run("soffice", *arguments, profile=folder / "profile")
        if not (folder / "template.ods").exists():
            raise MortxlError(f"LibreOffice could not make the template. Is Calc installed? {run.stderr.strip()}")
        parts = unpack((folder / "template.ods").read_bytes())
    content = re.sub(r"<form:button ([^>]*)>(.*?)</form:button>", _rebound, parts["content.xml"].decode())
    parts["content.xml"] = _CELL_STYLE.sub(_with_own_size, content).encode()
    parts["styles.xml"] = _DEFAULT_STYLE.sub(_without_size_and_alignment, parts["styles.xml"].decode()).encode()
    manifest = "META-INF/manifest.xml"
    parts[manifest] = re.sub(rb'<manifest:file-entry [^>]*full-path="Basic/[^>]*>', b"", parts[manifest])
    return pack({part: data for part, data in parts.items() if not part.startswith("Basic/")})


def _reworded(template: bytes) -> bytes:
    parts = unpack(template)
    texts = parts["xl/sharedStrings.xml"].decode()
    texts = texts.replace(NEEDS, "They need the extension, which the command mortxl install --libreoffice sets up.")
    texts = texts.replace(IF_BLOCKED, "If Calc has no mortxl menu, the command mortxl doctor --libreoffice says why.")
    texts = texts.replace(WITHOUT_MACROS, "This workbook has none, so it works at any level of macro security.")
    return pack(parts | {"xl/sharedStrings.xml": texts.encode()})


def _without_size_and_alignment(default_style: re.Match[str]) -> str:
    """Remove the font size and vertical alignment from the default style. A conditional format in Calc would inherit
    them, and override the cell's own.
    """
    return re.sub(r' (?:style:vertical-align|fo:font-size|style:font-size-\w+)="[^"]*"', "", default_style[0])


def _with_own_size(cell_style: re.Match[str]) -> str:
    """Give a cell style its own font size, if it used to inherit one from the default style."""
    if "fo:font-size" in cell_style[0]:
        return cell_style[0]
    return cell_style[0].replace("<style:text-properties ", '<style:text-properties fo:font-size="11pt" ')


def _rebound(found: re.Match[str]) -> str:
    button = next(key for key in BUTTONS if f".{macro_name(key)}?" in found[2])
    attributes = re.sub(r' xlink:href="[^"]*"', "", found[1])
    body = re.sub(r"<office:event-listeners>.*</office:event-listeners>", "", found[2])
    return (
        f'<form:button {attributes} form:button-type="url" xlink:href="{button_address(button)}">{body}</form:button>'
    )
