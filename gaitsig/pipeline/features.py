"""`gaitsig features`: the comparator features and their identification, with no network."""

from omegaconf import DictConfig

from gaitsig.gait.screening import screen_for
from gaitsig.io.run_folder import RunFolder
from gaitsig.pipeline.analyses import analyse, check_analysis, summary
from gaitsig.pipeline.comparators import write_comparators
from gaitsig.pipeline.data import accept, open_cohort


def run(config: DictConfig, folder: RunFolder) -> None:
    with folder.timed("read"):
        cohort, settings = open_cohort(config.data)
        screening = screen_for(cohort, settings, optional=True)
        accept(folder, cohort, screening, settings.on_error)
    check_analysis(config, screening.labels)
    with folder.timed("features"):
        write_comparators(screening.usable(cohort), folder, config.features)
    analyse(folder, config)
    print(summary(folder))
