"""A rate card of 31 ages by 9 products, beside an earlier checkout: python benchmarks/rate_card.py CHECKOUT

The earlier checkout prices each cell on projected tables that are passed as ranges. This one does the same, and also
prices on a MORT_BASIS, cell by cell and in one formula. Each time is that of recalculating the card after a change of
interest, and is the best of three. Python's part is the processor time from each request to its reply.
LibreOffice's includes Python's, and is given both in processor time and as it elapsed. It runs on Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from contextlib import suppress
from pathlib import Path

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_range_abs, xl_rowcol_to_cell

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from mortxl.base.notes import collect_notes  # noqa: E402
from mortxl.worksheet.functions.listing import FUNCTIONS  # noqa: E402
from tests.rig.office import private_settings, running_office  # noqa: E402

AGES = range(55, 86)
RATES = (0.03, 0.035, 0.045, 0.04)
"""The first is not timed, as it reads the tables."""
LABELS = ("sex", "guarantee", "escalation", "deferral", "survivor")
PRODUCTS = [
    *((sex, *terms) for sex in ("male", "female") for terms in [(0, 0, 0, 0), (10, 0, 0, 0), (0, 0.03, 0, 0)]),
    ("male", 0, 0, 5, 0),
    ("male", 10, 0, 0, 0.5),
    ("female", 10, 0, 0, 0.5),
]
BASIS = ("2012 IAM Basic", "G2", 2027, "multiplier=90%")
IN_PYTHON = """
import json, sys, time
from mortxl.calc.worker import respond
calls, names, rates = json.load(sys.stdin)
times = []
for names["Interest"] in rates:
    filled = [[names.get(each, each) if isinstance(each, str) else each for each in call] for call in calls]
    lines = [json.dumps({"function": "MORT_ANNUITY", "values": call}) for call in filled]
    start = time.process_time()
    replies = [json.dumps(respond(json.loads(line))) for line in lines]
    times.append(time.process_time() - start)
results = [json.loads(reply)["value"] for reply in replies]
print(min(times[1:]), sum(map(sum, results[0])) if len(calls) == 1 else sum(results))
"""


def named_ranges() -> dict:
    def projected(table: str, scale: str) -> list:
        return FUNCTIONS["MORT_PROJECT"](FUNCTIONS["MORT_ADJUST"](table, 0.9), scale, 120, 2012)

    shared = {"age_gap": 3, "frequency": 12, "timing": "advance"}
    products = [[label, *values] for label, values in zip(LABELS, zip(*PRODUCTS, strict=True), strict=True)]
    with collect_notes():
        return {
            "male_q": projected("soa:2581", "soa:2583"),
            "female_q": projected("soa:2582", "soa:2584"),
            "Basis_text": [[FUNCTIONS["MORT_BASIS"](*BASIS)]],
            "Ages": [[age] for age in AGES],
            "Products": products + [[name, *[value] * len(PRODUCTS)] for name, value in shared.items()],
            "Interest": [[RATES[0]]],
        }


def on_ranges(age: int, product: tuple) -> list:
    sex, guarantee, escalation, deferral, survivor = product
    call = [f"{sex}_q", age, "Interest", "", deferral, "advance", 12, escalation, guarantee, 2027]
    spouse = [age - 3, survivor, "female_q"] if sex == "male" else [age + 3, survivor, "male_q"]
    return [*call, "cohort", *spouse] if survivor else call


def on_basis(age: int, product: tuple) -> list:
    terms = ", ".join(f"{label}={value}" for label, value in zip(LABELS, product, strict=True))
    return ["Basis_text", age, "Interest", f"{terms}, age_gap=3, frequency=12, timing=advance"]


def python_for(checkout: Path, folder: Path) -> Path:
    """An interpreter that finds mortxl in the checkout, even when LibreOffice starts it."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "paths.pth").write_text(
        "\n".join([str(checkout), *(path for path in sys.path if "site-packages" in path)])
    )
    return folder / "bin" / "python"


def in_python(python: Path, calls: list, names: dict) -> tuple[float, float]:
    settings = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    given = json.dumps([calls, names, RATES])
    printed = subprocess.check_output([python, "-I", "-c", IN_PYTHON], input=given, env=settings, text=True)
    seconds, total = map(float, printed.split())
    return seconds, total


def processor_time(process: int) -> float:
    """The seconds used so far by the processes that this one has started, and by theirs."""
    seconds = 0.0
    for listing in Path(f"/proc/{process}/task").glob("*/children"):
        with suppress(FileNotFoundError, ProcessLookupError):  # a thread may have just ended
            for child in listing.read_text().split():
                ticks = Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[11:13]
                seconds += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + processor_time(int(child))
    return seconds


def in_libreoffice(python: Path, calls: list, names: dict, home: Path) -> tuple[float, float, float]:
    install = [python, "-I", "-m", "mortxl", "install", "--libreoffice"]
    subprocess.run(install, env=os.environ | private_settings(home), check=True, capture_output=True)
    with xlsxwriter.Workbook(home / "card.xlsx") as book:
        book.add_worksheet("Card")
        for name, rows in names.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            book.define_name(name, f"={name}!{xl_range_abs(0, 0, len(rows) - 1, len(rows[0]) - 1)}")
    card = xl_range(0, 0, len(AGES) - 1, len(PRODUCTS) - 1)
    times = []
    with running_office(home) as office:
        office.open(home / "card.xlsx")
        for number, call in enumerate(calls):
            typed = [f'"{each}"' if isinstance(each, str) and each not in names else str(each) for each in call]
            formula = f"=MORT_ANNUITY({';'.join(typed)})"
            if len(calls) == 1:
                office.type_array("Card", card, formula)
            else:
                office.type("Card", xl_rowcol_to_cell(*divmod(number, len(PRODUCTS))), formula)
        for rate in RATES[1:]:
            used, start = processor_time(os.getpid()), time.perf_counter()
            office.write("Interest", "A1", [[rate]])
            prices = office.read("Card", card)
            times.append((time.perf_counter() - start, processor_time(os.getpid()) - used))
    elapsed, used = map(min, zip(*times, strict=True))
    return elapsed, used, sum(map(sum, prices))


def main(earlier: Path) -> None:
    names = named_ranges()
    cells = [(age, product) for age in AGES for product in PRODUCTS]
    with tempfile.TemporaryDirectory() as folder:
        before, now = python_for(earlier, Path(folder, "before")), python_for(ROOT, Path(folder, "now"))
        cards = {
            "Earlier, cell by cell on ranges": (before, [on_ranges(*cell) for cell in cells]),
            "Now, cell by cell on ranges": (now, [on_ranges(*cell) for cell in cells]),
            "Now, cell by cell on a basis": (now, [on_basis(*cell) for cell in cells]),
            "Now, in one formula": (now, [["Basis_text", "Ages", "Interest", "Products"]]),
        }
        for number, (name, (python, calls)) in enumerate(cards.items()):
            seconds, total = in_python(python, calls, names)
            print(f"{name}: Python {seconds:.3f} s (sum of prices {total:.6f})", end="; ", flush=True)
            elapsed, used, total = in_libreoffice(python, calls, names, Path(folder, f"office{number}"))
            print(f"LibreOffice {used:.2f} s, and {elapsed:.2f} s elapsed (sum {total:.6f})", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
