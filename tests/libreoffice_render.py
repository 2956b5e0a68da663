"""Workbooks recalculated and drawn by headless LibreOffice, each run with a profile of its own."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
_WHOLE_SHEETS = 'pdf:calc_pdf_Export:{"SinglePageSheets":{"type":"boolean","value":"true"}}'
_LOAD_SETTING = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
</oor:items>"""


def require_libreoffice(bridge=True):
    """Skips the test without LibreOffice or a `bridge` that it needs, except in CI, where that is a failure."""
    import pytest

    if SOFFICE is None or not bridge:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs LibreOffice Calc and its Python bridge (apt: libreoffice-calc, python3-uno)")


def convert(paths, target, folder, timeout=300):
    """Convert workbooks into `folder`, recalculating every formula on loading."""
    with tempfile.TemporaryDirectory() as profile:
        settings = Path(profile, "user", "registrymodifications.xcu")
        settings.parent.mkdir()
        settings.write_text(_LOAD_SETTING)
        command = [SOFFICE, f"-env:UserInstallation={Path(profile).as_uri()}", "--headless"]
        command += ["--convert-to", target, "--outdir", str(folder), *map(str, paths)]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
        ) as process:
            try:
                output, _ = process.communicate(timeout=timeout)
            except BaseException:
                os.killpg(process.pid, signal.SIGKILL)  # soffice is a launcher with children
                raise
    made = [Path(folder, f"{Path(path).stem}.{target.split(':')[0]}") for path in paths]
    if not all(path.exists() for path in made):
        raise RuntimeError(f"LibreOffice did not convert every workbook: {output}")
    return made


def recalculated(paths, folder):
    """Copies of the workbooks whose stored values are LibreOffice's own."""
    return convert(paths, "xlsx:Calc MS Excel 2007 XML", folder)


def render(path, folder, dpi=96, printed=False):
    """A PNG for each sheet, or with `printed`, for each printed page."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        (pdf,) = convert([path], "pdf" if printed else _WHOLE_SHEETS, scratch)
        subprocess.run(["pdftoppm", "-png", "-r", str(dpi), pdf, Path(scratch, pdf.stem)], check=True)
        pages = sorted(Path(scratch).glob("*.png"))
        return [Path(shutil.move(page, Path(folder, page.name))) for page in pages]
