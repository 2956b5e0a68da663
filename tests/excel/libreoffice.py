"""A headless LibreOffice Calc whose VBA reaches this process, in place of Excel."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import traceback
import uuid
from pathlib import Path

from tests.excel import windows
from tests.libreoffice_render import require_libreoffice
from xl_reserve.excel.package import set_modules

_DEBIAN_PACKAGES = "/usr/lib/python3/dist-packages"
_TWIN = Path(__file__).with_name("XlrTransport.bas")
_PATIENCE = 240  # seconds; a VBA error can leave LibreOffice waiting for ever
_ALWAYS_RUN_MACROS = 4
_ADDIN_FILTER = "Calc MS Excel 2007 VBA XML"


def _bridge():
    """The uno module. Without LibreOffice this skips the test, or fails it in CI."""
    sys.path.append(_DEBIAN_PACKAGES)
    try:
        import uno
        import unohelper  # noqa: F401
    except ImportError:
        uno = None
    finally:
        sys.path.pop()
    require_libreoffice(bridge=uno is not None)
    return uno


class Calc:
    """`statements` holds what buttons ran, `calls` the cell functions called, `described` their help."""

    def __init__(self, folder, call_udf, headless=True):
        self.uno = _bridge()
        self.folder, self.call_udf = Path(folder), call_udf
        self.statements, self.calls, self.described, self._faults = [], [], {}, []
        pipe = f"pipe,name=xlr{uuid.uuid4().hex};urp;"
        profile = f"-env:UserInstallation={(self.folder / 'profile').as_uri()}"
        options = ["--norestore", "--nologo", "--nodefault", *["--headless"] * headless]
        self._process = subprocess.Popen(
            ["soffice", profile, *options, f"--accept={pipe}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            self.context = self._connect(pipe)
        except BaseException:
            self._kill()
            raise
        self.desktop = self.context.ServiceManager.createInstance("com.sun.star.frame.Desktop")
        self.context.insertByName("/xl_reserve/python", self._listener())

    def close(self):
        with contextlib.suppress(Exception):
            self.desktop.terminate()
            self._process.wait(10)
        self._kill()

    @contextlib.contextmanager
    def open(self, path, hidden=True):
        """The file as a UNO document. One with our VBA is opened as a copy that has the twin transport."""
        path, options = Path(path), {"Hidden": hidden, "MacroExecutionMode": _ALWAYS_RUN_MACROS}
        if path.suffix in (".xlsm", ".xlam"):
            copy = self.folder / uuid.uuid4().hex / path.name
            copy.parent.mkdir()
            path = Path(shutil.copy(path, copy))
            # LibreOffice compiles both sides of an #If, so xlwings' modules would disable the project.
            set_modules(path, {"XlrTransport": _TWIN.read_text()}, drop=("xlwings", "Dictionary"))
            options["FilterName"] = _ADDIN_FILTER
        with self.watched():
            document = self.desktop.loadComponentFromURL(
                path.as_uri(), "_blank", 0, self.properties(**options)
            )
        try:
            yield document
        finally:
            with contextlib.suppress(Exception):
                document.close(True)

    def run(self, document, macro, *arguments, module="XlrButtons"):
        """Runs a macro. The statement that it gives to RunPython is executed in this process."""
        address = f"vnd.sun.star.script:VBAProject.{module}.{macro}?language=Basic&location=document"
        with self.watched():
            return document.getScriptProvider().getScript(address).invoke(arguments, (), ())[0]

    def recalculate(self, document):
        with self.watched():
            document.calculateAll()

    def properties(self, **values):
        struct = "com.sun.star.beans.PropertyValue"
        return tuple(self.uno.createUnoStruct(struct, name, 0, value, 0) for name, value in values.items())

    @contextlib.contextmanager
    def watched(self):
        """Ends a LibreOffice that hangs, and raises what Python raised when it was called back."""
        watchdog = threading.Timer(_PATIENCE, self._kill)
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()
        faults, self._faults = self._faults, []
        assert not faults, "\n".join(faults)

    def _kill(self):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _connect(self, pipe):
        local = self.uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        not_yet = self.uno.getClass("com.sun.star.connection.NoConnectException")
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline and self._process.poll() is None:
            with contextlib.suppress(not_yet):
                return resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
            time.sleep(0.2)
        raise RuntimeError("LibreOffice did not start.")

    def _listener(self):
        calc = self

        class Listener(sys.modules["unohelper"].Base, self.uno.getClass("com.sun.star.task.XJob")):
            def execute(self, details):
                try:
                    return getattr(calc, f"_on_{details[0].Name}")(*details[0].Value)
                except Exception:
                    calc._faults.append(traceback.format_exc())
                    return ""

        return Listener()

    def _on_run(self, statement):
        self.statements.append(statement)
        exec(statement, {})
        return ""

    def _on_describe(self, name, summary, arguments):
        self.described[name] = (summary, arguments)
        return ""

    def _on_call(self, name, values):
        self.calls.append(name)
        return _as_uno(self.call_udf(windows.MODULE, name, tuple(map(_as_com, values))))


def _as_com(value):
    """An argument as Excel would send it."""
    if hasattr(value, "getDataArray"):
        marks = {"": None, None: windows.ERRORS["#N/A"]}  # UNO has "" for a blank and None for any error
        rows = tuple(tuple(marks.get(cell, cell) for cell in row) for row in value.getDataArray())
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
    return windows.as_com(value)


def _as_uno(value):
    if isinstance(value, list):
        return tuple(map(_as_uno, value))
    return value if isinstance(value, str) else float(value)
