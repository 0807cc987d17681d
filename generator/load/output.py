"""The files that a load test writes."""

from pathlib import Path

import orjson

from generator.load.plan import LoadPlan
from generator.load.result import LoadResult
from generator.report.load import LoadStep, write_load_report
from generator.report.words import counted
from streams.saving import check_writable, replacing

SUMMARY, REPORT = "summary.json", "report.html"


def describe(plan: LoadPlan) -> dict[str, str]:
    rising = "" if plan.ramp_to is None else f" rising to {plan.ramp_to:,g}"
    return {
        "Rate": f"{plan.rate:,g}{rising} calls a second",
        "Fleet": f"{counted(plan.services, 'service')} of {counted(plan.vehicles, 'vehicle')}",
        "Policy": f"{plan.policy} with {plan.solver}",
        "Limit": f"p99 within {plan.limit_ms:,g} ms",
    }


def check_folder(folder: Path) -> None:
    for name in (SUMMARY, REPORT):
        check_writable(folder / name)


def write_result(folder: Path, result: LoadResult) -> None:
    with replacing(folder / SUMMARY) as stream:
        stream.write(orjson.dumps(result.summary(), option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
    write_load_report(
        folder / REPORT,
        facts=describe(result.plan),
        scheduled_s=result.due_s,
        latency_s=result.latency_s,
        steps=[LoadStep(step.start_s, step.end_s, step.per_s, result.is_sustained(step)) for step in result.steps],
        sustained_per_s=result.sustained_per_s,
        limit_s=result.plan.limit_ms / 1000,
        repeated=result.repeated,
        contradictory=result.contradictory,
        outcomes=result.outcomes,
        notes=result.notes,
    )
