"""Workers may save time, and must change nothing else."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.books import simulated
from xl_reserve.api.inputs import read
from xl_reserve.cli import console
from xl_reserve.context import Context
from xl_reserve.errors import InputError
from xl_reserve.settings import Settings
from xl_reserve.valuation.book import run_method
from xl_reserve.valuation.executors import local_context
from xl_reserve.valuation.slow_fits.encoding import digest
from xl_reserve.valuation.slow_fits.job import FitJob
from xl_reserve.valuation.study import Study
from xl_reserve.valuation.workers import Workers


def test_a_report_is_the_same_to_the_bit_with_workers(monkeypatch):
    def report(context):
        study = Study(simulated(claims_a_year=40), settings, context)
        made = study.valuation()
        return digest((made.results, made.refused, made.sections, made.warnings)), study._reads

    quick = {"simulations": 20, "backtest_periods": 1, "larsen_bootstrap": 2, "covariates": "none"}
    settings = Settings().updated({"valuation_date": "2020-12-31", "tail_factor": 1.02, **quick})
    here, heard, fit = [], [], FitJob.fit
    monkeypatch.setattr(FitJob, "fit", lambda *given: here.append(1) or fit(*given))
    alone = report(Context(progress=lambda *step: heard.append(step)))
    assert len(here) == 10
    done = [done for label, done, _ in heard if label == "Fitting the models"]
    assert done == sorted(done) and len({*done}) >= 10

    here.clear()
    with local_context(workers=2) as context:
        context.processes.submit(int).result()  # so that it has started, however slow the machine
        assert report(context) == alone
    assert len(here) < 10


def test_many_segments_keep_their_order_across_processes():
    """Segment k has factors of 1 + k / 100 and a latest amount of 100, so its reserve is k. One has no factor."""
    rows = [["line", "origin", "development", "cumulative paid"]]
    for k in range(1, 251):
        first = 0 if k == 240 else 100
        rows += [[f"L{k:03}", 2023, 1, first], [f"L{k:03}", 2023, 2, first + k], [f"L{k:03}", 2024, 1, 100]]
    submission = read(rows, None, {"by": "line"})
    with local_context(workers=2) as context:
        context.processes.submit(int).result()
        results = run_method(submission, "mack", context)
    assert "No development factor" in results.pop(239)
    assert [each.total_reserve for each in results] == pytest.approx([k for k in range(1, 251) if k != 240])


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\n"
        "from xl_reserve.valuation.workers import Workers\n"
        "open('runs.txt', 'a').write('ran ')\n"
        "def noisy():\n"
        "    print('noise', flush=True)\n"
        "    return os.getpid()\n"
        "with Workers(1) as pool:\n"
        "    print(pool.submit(noisy).result() != os.getpid())\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr, (tmp_path / "runs.txt").read_text()) == ("True\n", "", "ran ")


def test_an_error_keeps_its_kind_and_a_death_is_reported():
    def refuse():
        raise InputError("Correct the date.")

    with Workers(1) as pool:
        with pytest.raises(InputError, match="Correct the date"):
            pool.submit(refuse).result()
        for task in (pool.submit(os._exit, 1), pool.submit(int)):
            with pytest.raises(BrokenExecutor):
                task.result()


@pytest.mark.parametrize("fault", ["dies", "cannot start", "embedded"])
def test_work_that_a_worker_fails_is_done_here(fault, monkeypatch, tmp_path):
    def square(number, _):
        if os.getpid() != parent:
            os._exit(1)
        return number**2

    parent = os.getpid()
    if fault != "dies":
        monkeypatch.setattr(sys, "executable", str(tmp_path / ("host" if fault == "embedded" else "python")))
    with local_context(workers=2) as context:
        context.processes.submit(int).exception()
        assert dict(context.share(square, range(4), "Squares", [1] * 4)) == {0: 0, 1: 1, 2: 4, 3: 9}


def test_the_longest_task_comes_first_and_its_steps_move_the_bar():
    def in_halves(task, context):
        return "".join(context.map(str.upper, [task, task], "Halves"))

    heard = []
    context = Context(progress=lambda label, done, total: heard.append((label, done / total)))
    assert list(context.share(in_halves, "abc", "Letters", [1, 6, 3])) == [(1, "BB"), (2, "CC"), (0, "AA")]
    assert [*dict.fromkeys(heard)] == [("Letters", done) for done in (0, 0.3, 0.6, 0.75, 0.9, 0.95, 1)]


def test_batches_take_threads_only_once_a_core_is_free():
    begun, may_end, caller = threading.Event(), threading.Event(), threading.get_ident()

    def threads_used(context):
        return set(context.map(lambda _: threading.get_ident(), range(4), "Batches"))

    def work(task, context):
        if task == "other":
            begun.set()
            return may_end.wait(60)
        begun.wait(60)
        crowded = threads_used(context)
        may_end.set()
        other_process.submit(int).result()
        return crowded, threads_used(context)

    with ThreadPoolExecutor(2) as threads, ThreadPoolExecutor(1) as other_process:
        context = Context(threads, None, other_process, cores=2)
        crowded, free = dict(context.share(work, ["long", "other"], "Tasks", [2, 1]))[0]
    assert crowded == {caller}
    assert caller not in free


def test_leaving_stops_a_task_that_has_begun():
    with local_context(workers=2) as context:
        task = context.processes.submit(time.sleep, 600)
        while not task.running():
            time.sleep(0.01)
    assert isinstance(task.exception(), BrokenExecutor)


def test_one_bar_gives_the_time_left(monkeypatch, capsys):
    clock = iter([0, 1, 11, 16, 17])
    monkeypatch.setattr(console, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with console.progress_bars() as progress:
        for step in (("Fitting", 0, 4), ("Fitting", 1, 4), ("Fitting", 1, 4), ("Writing", 0, 1)):
            progress(*step)
    shown = capsys.readouterr().err
    assert "\n" not in shown
    assert [line.strip() for line in shown.split("\r") if line.strip()] == [
        "[######------------------]  25%  Fitting, about 30 s left",
        "[######------------------]  25%  Fitting, about 25 s left",
        "[------------------------]   0%  Writing",
    ]
