"""Files that LibreOffice and openpyxl really wrote."""

import csv
import subprocess
import zipfile

import openpyxl
from harness import PATIENCE

UTF8, WINDOWS_1252 = 76, 1
ENGLISH, GERMAN, FRENCH = 1033, 1031, 1036


def opened_as(language=ENGLISH, encoding=UTF8):
    """How to open CSV: commas, quotes that do not mean text, and dates and formulas recognised."""
    return f"--infilter=Text - txt - csv (StarCalc):44,34,{encoding},1,,{language},false,true"


def saved_as_csv(encoding=UTF8):
    return f"csv:Text - txt - csv (StarCalc):44,34,{encoding},1,,0,false,true,true"


def libreoffice(folder, source, target, *options):
    """Opens `source`, saves it as `target` says, and returns the new file, which is in `folder`."""
    home = folder.parent / "libreoffice"
    command = ["soffice", f"-env:UserInstallation={home.as_uri()}", "--headless", *options]
    command += ["--convert-to", target, "--outdir", folder, source]
    env = {"PATH": "/usr/bin:/bin", "HOME": str(home), "LANG": "C.UTF-8"}
    subprocess.run(command, env=env, check=True, capture_output=True, timeout=5 * PATIENCE)
    return folder / f"{source.stem}.{target.partition(':')[0]}"


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def read_csv(path, encoding="utf-8"):
    with path.open(newline="", encoding=encoding) as file:
        return list(csv.reader(file))


def book_of(rows, title="Payouts"):
    """A cell is a value, or a value and its format."""
    book = openpyxl.Workbook()
    book.active.title = title
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, shown = cell if isinstance(cell, tuple) else (cell, None)
            made = book.active.cell(number, column, value)
            if shown:
                made.number_format = shown
    return book


def rewrite_part(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    parts[name] = change(parts[name])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for each, content in parts.items():
            archive.writestr(each, content)
