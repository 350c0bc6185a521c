"""Running a study's parts, on threads or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from mbkin._version import __version__
from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import prepare
from mbkin.design import output_selection as out
from mbkin.design.batch import warn_of_near_singular
from mbkin.design.parameter_ranges import ranges_of
from mbkin.errors import InputError, MbkinError, names_of, unknown_name, whole_number
from mbkin.io.text import PathLike
from mbkin.kinematics.inputs import Inputs, drive_of
from mbkin.mechanism import Mechanism, checked, to_data
from mbkin.model.parameter_paths import components_of
from mbkin.solver.threads import thread_count, thread_pool
from mbkin.studies.definition import FORMAT, StudyDefinition, arrow, run_part
from mbkin.studies.folder import Study, StudyWriter, near_singular_count
from mbkin.studies.samplers import SAMPLES

_NUMBERS_PER_PART = 1_500_000
_MOST_PARTS = 1_000_000
_CONNECT_SECONDS = 20
_QUIET_SECONDS = 5.0


def _definition(
    mechanism: Mechanism, inputs: Inputs, vary: Any, of: Any, sample: str, size: int, seed: int, formulation: str
) -> StudyDefinition:
    drive = drive_of(mechanism, inputs)
    ranges, labels = ranges_of(mechanism, vary, "vary"), components_of(mechanism, vary)
    names = names_of("of", of)
    if not all(isinstance(name, str) for name in names):
        raise InputError("a study's outputs must be names, since they are stored with it")
    wanted = out.wanted(mechanism, names, "of")
    if not len(drive.targets):
        raise InputError("a study needs at least one row of inputs")
    for parameter, (low, _) in ranges.items():
        if parameter.is_link_length and low <= 0:
            raise InputError(f"vary: {labels[parameter]!r} would reach {low:g}, but a length must be greater than zero")
    for one in wanted:
        one.require_value()
    given = {name: values.tolist() for name, values in drive.given(mechanism.drivers).items()}
    numbers = len(drive.targets) * (len(ranges) + len(out.labels_of(wanted)[0]) + len(given) + 2)
    spans = [[labels[parameter], str(parameter), *ends] for parameter, ends in ranges.items()]
    chosen = prepare(fitted_for(mechanism, formulation), formulation).name
    per_part = max(1, _NUMBERS_PER_PART // numbers)
    definition = StudyDefinition(FORMAT, to_data(mechanism), given, spans, names, sample, size, seed, chosen, per_part)
    if definition.parts > _MOST_PARTS:
        raise InputError(f"{definition.designs:,} designs would make more than the limit of {_MOST_PARTS:,} files")
    return definition


@contextmanager
def _workers(threads: int | None, client: Any) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that says how many parts it can work on at once."""
    if client is None:
        count = thread_count(threads)
        with thread_pool(count) as pool:
            yield pool, lambda: count
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask. In a clone of mbkin, run: pip install ".[studies]"') from None
    if threads is not None or not isinstance(client, str | Client):
        raise InputError("client takes a dask.distributed.Client or a scheduler's address, and then no threads")
    try:
        own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False) if isinstance(client, str) else client
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {client!r}: {error}") from None
    try:
        yield own.get_executor(pure=False), lambda: sum(own.nthreads().values())
    finally:
        if own is not client:
            own.close()


@contextmanager
def _progress(progress: bool | Callable[[int, int], None], total: int) -> Iterator[Callable[[int], None]]:
    if callable(progress):
        yield lambda done: progress(done, total)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not progress) as bar:
        task = bar.add_task("designs", total=total)
        yield lambda done: bar.update(task, completed=done)


def _next_finished(running: Iterable[Future[bytes]], capacity: Callable[[], int]) -> set[Future[bytes]]:
    """A cluster with no workers may get some, so that is a warning, and no error."""
    had_workers = True
    while not (finished := wait(running, _QUIET_SECONDS, FIRST_COMPLETED).done):
        if not (has_workers := capacity() > 0) and had_workers:
            warnings.warn(
                "The cluster has no workers, so the study waits. Add one, or stop and resume it later.", stacklevel=4
            )
        had_workers = has_workers
    return finished


def _run(writer: StudyWriter, executor: Executor, capacity: Callable[[], int], report: Callable[[int], None]) -> None:
    """Run the missing parts, a few at a time so that memory stays bounded. Workers need no access to the folder."""
    definition, text, done, waiting = writer.definition, writer.definition.text, writer.done, iter(writer.missing())
    running: dict[Future[bytes], int] = {}
    try:
        while True:
            report(done)
            for part in islice(waiting, max(0, 2 * max(1, capacity()) - len(running))):
                running[executor.submit(run_part, text, part, __version__)] = part
            if not running:
                return writer.clear_up()
            for future in _next_finished(running, capacity):
                writer.write_part(running[future], future.result())
                done += len(definition.designs_of(running.pop(future)))
    finally:
        for future in running:
            future.cancel()


def study(
    mechanism: Any,
    inputs: Inputs = None,
    *,
    vary: Mapping[str, Any],
    of: Any,
    folder: PathLike,
    method: str = "lhs",
    samples: int | None = None,
    levels: int | None = None,
    seed: int = 0,
    formulation: str = "auto",
    threads: int | None = None,
    client: Any = None,
    progress: bool | Callable[[int, int], None] = False,
) -> Study:
    """Sweep a sample of designs of a mechanism or a suspension, and stream the outputs to Parquet files in a folder.

    `vary` maps parameter paths to (low, high), or to ± a number. `method` is "lhs" (a Latin hypercube) or "random", of
    that many `samples`; or "grid", with that many `levels` of each parameter. It runs on local `threads`, or on a Dask
    `client` or scheduler's address, with the same numbers either way. The same call resumes a study that was stopped.
    """
    arrow()
    if method not in SAMPLES:
        raise InputError(unknown_name("method", method, SAMPLES))
    if (samples if method == "grid" else levels) is not None:
        raise InputError("a grid takes levels, and the other methods take a number of samples")
    size = whole_number("levels", levels, 2) if method == "grid" else whole_number("samples", samples, 1)
    if hasattr(mechanism, "swept") and isinstance(inputs, Mapping | None):
        swept = mechanism.swept(on_failure="mask", **(inputs or {}))
        mechanism, inputs = swept.mechanism, swept.result.inputs
    definition = _definition(
        checked(mechanism), inputs, vary, of, method, size, whole_number("seed", seed, 0), formulation
    )

    with _workers(threads, client) as (executor, capacity):
        writer = StudyWriter(folder, definition)
        with _progress(progress, definition.designs) as report:
            try:
                _run(writer, executor, capacity, report)
            except Exception as error:
                if client is None or isinstance(error, MbkinError):
                    raise
                raise MbkinError(
                    f"the cluster failed: {error!r}. What was finished is kept: run it again to resume."
                ) from error
    found = Study(folder)
    advice = "In Python, Study(folder).near_singular gives their numbers. Solve one alone to see where."
    warn_of_near_singular(near_singular_count(found), found.designs, advice)
    return found
