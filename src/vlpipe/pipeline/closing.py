"""The last lines of a run: each verdict, any warning, and where to look."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from vlpipe.pipeline.ledger import Receipt
from vlpipe.pipeline.recipes import Job
from vlpipe.summaries.page import headline_of

PAGE = "summary.html"
_CLAIMS = "paper/claims.md"


def ends_a_study(job: Job) -> bool:
    return Path(job.name).name == PAGE or job.name == _CLAIMS


def closing_lines(jobs: Iterable[Job], results: Path) -> Iterator[str]:
    """Of the pages that are up to date, whether this run or an earlier one made them."""
    near = results.relative_to(Path.cwd()) if results.is_relative_to(Path.cwd()) else results
    for job in sorted(jobs, key=lambda job: (job.name != _CLAIMS, job.name.count("/"), job.name)):
        path, name = near / job.name, Path(job.name).parent
        if not (path.exists() and Receipt(results, job.name, job.digest).holds()):
            if failed := _failed(job, results, set()):
                yield f"\n{name}: no answer, since the job for {failed.name} did not finish."
                yield f"  The cause is above, and in its log under {near.with_name('logs')}/."
        elif job.name == _CLAIMS:
            yield f"\nThe paper's figures and claims are in {path.parent}/."
        else:
            verdict, warnings = headline_of(path)
            yield from (f"\n{name}: {verdict}", *(f"  Warning: {x}" for x in warnings))
            yield f"  See {path}"


def _failed(job: Job, results: Path, seen: set[Job]) -> Job | None:
    """The job, or one before it, that started and did not end."""
    seen.add(job)
    if Receipt(results, job.name, job.digest).unfinished():
        return job
    earlier = (_failed(other, results, seen) for other in job.reads if other not in seen)
    return next(filter(None, earlier), None)
