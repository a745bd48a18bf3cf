"""A progress bar on standard error."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from noisyopt.sampling.batch import Budget
from noisyopt.sampling.clock import Clock
from noisyopt.sampling.display import as_clock


@contextmanager
def progress_bar(budget: Budget, clock: Clock | None = None) -> Iterator[None]:
    """Show the budget being spent, if standard error is a terminal or a notebook."""
    from rich.console import Console, RenderableType
    from rich.live import Live
    from rich.progress import MofNCompleteColumn, Progress, TextColumn

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield
        return
    columns = Progress.get_default_columns()
    if clock:  # in place of the estimate, which is the last
        columns = (*columns[:-1], TextColumn("{task.fields[left]} left"))
    bar = Progress(*columns, MofNCompleteColumn(), console=console)
    task = bar.add_task("Calls", total=budget.limit, completed=budget.spent)

    def render() -> RenderableType:
        # The display's own thread polls the budget, so the sampler pays nothing for it.
        bar.update(task, completed=budget.spent)
        if clock:
            bar.update(task, total=budget.limit, left=as_clock(clock.left))
        return bar.get_renderable()

    with Live(console=console, get_renderable=render, transient=True, redirect_stdout=False):
        yield
