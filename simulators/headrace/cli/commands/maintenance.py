from headrace.cli.options import StudyFlags, StudyName
from headrace.cli.terminal import progress_bar, show_table, warn


def command(name: StudyName, flags: StudyFlags) -> None:
    """Find the maintenance windows that lose the least profit in a study's first year."""
    study = flags.study(name)
    folder = flags.folder(study, "maintenance")

    from headrace.experiments.maintenance import plan_maintenance
    from headrace.results.report.experiments.maintenance_report import answer, plan_table, proposals_sentence

    with progress_bar("valuing days") as progress:
        plan = plan_maintenance(study, progress)
    plan.kept().save(folder)
    warn(plan.summary["warnings"])
    if flags.workers > 1:
        warn(["--workers changes nothing here: the days are valued in one process"])
    print(f"{study.name}\n{answer(plan)}\n")
    show_table(plan_table(plan))
    print(f"\n{proposals_sentence(plan)}\nReport: {folder / 'report.html'}")
