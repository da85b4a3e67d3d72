"""The cell styles of a report, under the names that Excel lists."""

from typing import Any

from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

from mortxl.reports import style


def named_styles() -> list[NamedStyle]:
    """New ones, since a style belongs to one workbook."""
    rule = Border(bottom=Side("thin", color=style.RULE))
    wrapped = Alignment(wrap_text=True, vertical="top")
    navy = PatternFill("solid", fgColor=style.NAVY)
    yellow = PatternFill("solid", fgColor=style.INPUT_FILL)
    top_left = Alignment("left", "top", wrap_text=True)
    styles = [
        _named("mx title", style.NAVY, size=16, bold=True),
        _named("mx heading", style.NAVY, size=12, bold=True),
        _named("mx text", size=11, alignment=wrapped),
        _named("mx warning", style.BAD_TEXT, size=11, alignment=wrapped),
        _named("mx remark", style.GREY, alignment=wrapped),
        _named("mx input", style.INPUT_TEXT, fill=yellow, border=rule, alignment=top_left),
        _named("mx map head", style.WHITE, 9, bold=True, fill=navy, alignment=Alignment("center", text_rotation=90)),
        _named("mx map cell", size=8, alignment=Alignment("center", "center", shrink_to_fit=True)),
    ]
    for side in ("left", "right"):
        head = Alignment(side, "bottom", wrap_text=True, indent=1)
        cell = Alignment(side, "top", wrap_text=side == "left", indent=1)
        styles.append(_named(f"mx head {side}", style.WHITE, bold=True, fill=navy, alignment=head))
        styles.append(_named(f"mx cell {side}", border=rule, alignment=cell))
    return styles


def _named(name: str, colour: str = "000000", size: int = 10, bold: bool = False, **more: Any) -> NamedStyle:
    return NamedStyle(name, Font(name=style.FONT, size=size, bold=bold, color=colour), **more)
