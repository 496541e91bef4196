from headrace.cli.options import Engine, Out, Paths, Seed, Settings, StudyName, Workers, open_study, results_folder
from headrace.cli.terminal import progress_bar, show_table, warn


def command(
    name: StudyName,
    out: Out = None,
    settings: Settings = None,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = 1,
    engine: Engine = None,
) -> None:
    """Run a profit study, and write its tables and report."""
    study = open_study(name, settings, paths, seed, engine)
    folder = results_folder(out, study)

    from headrace.experiments.monte_carlo import run
    from headrace.results.digest import answer, audit_sentence, headline_table

    with progress_bar("simulating") as progress:
        result = run(study, workers=workers, progress=progress)
    result.save(folder)
    warn(result.summary["warnings"])
    print(f"{study.name}\n{answer(result)}\n")
    show_table(headline_table(result.summary))
    print()
    if result.summary["audit"]["days"]:
        print(audit_sentence(result.summary))
    print(f"Report: {folder / 'report.html'}")
