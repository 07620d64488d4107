"""A methods text written from a run's own settings, for a paper to start from."""

from typing import Any

from gaitsig import __version__
from gaitsig.report import wording as say
from gaitsig.report.results import Results
from gaitsig.report.sections import (
    conditions,
    contrasts,
    gait_profile,
    groups,
    identification,
    speed,
)

_MAPS = {"classical": "classical", "metric": "metric", "nonmetric": "non-metric"}
_INNOVATIONS = (
    "A ridge regression predicted the standardised channels 20 ms ahead from their last 160 ms."
)
_IDENTITY = (
    "to tell the fitted people apart by the supervised contrastive loss of Khosla et al. (2020). "
    "No fitted trial was a probe."
)


def methods(results: Results) -> list[str]:
    trained = bool(results.section("training"))
    analyses = {  # by the table that shows that the run has them
        "conditions": conditions.methods,
        "gait_profile": gait_profile.methods,
        "identification": identification.methods,
        "map": _map,
        "speed_model": speed.methods,
        "correlations": contrasts.methods,
        "groups": groups.methods,
    }
    paragraphs = [
        [_data(results), *([_network(results), _training(results)] if trained else [])],
        [_signatures(results), _features(results)],
        [describe(results) for table, describe in analyses.items() if table in results],
        [f"Analyses used gaitsig {__version__} with seed {results.folder.config.get('seed')}."],
    ]
    return [text for parts in paragraphs if (text := " ".join(filter(None, parts)))]


def _data(results: Results) -> str:
    data = results.section("data")
    trials = say.count(len(results["trials"]), "synthetic trial" if results.synthetic else "trial")
    text = f"We analysed {trials} of {say.people(len(results.people[1]))}"
    if excluded := data.get("n_excluded"):
        text += f", after excluding {excluded:,} on quality checks"
    if results.section("training"):
        text += f", using {say.count(len(data['channels']), 'channel')} at {data['rate_hz']:g} Hz"
    return f"{text}."


def _network(results: Results) -> str:
    data, training = results.section("data"), results.section("training")
    model = results.original_config["model"]
    fitted = "all trials"
    if data["n_fitted"] < data["n_trials"]:
        fitted = (
            f"{data['n_fitted']:,} of the trials{_selection(results.original_config['data'], data)}"
        )
    text = f"Channel scaling, the network and the principal components were fitted on {fitted}."
    if training["model"] == "covnet":
        return (
            f"{text} {_INNOVATIONS} Its errors (the innovations) and the channels passed through "
            "linear and nonlinear convolutional filters. The fourth root of their outputs' "
            "covariance matrix, standardised on the fitted trials, was each trial's covnet vector. "
            f"The filters learned {_IDENTITY}"
        )
    size = f"layer of {training['hidden_size']} units (dropout {model['dropout']:g})"
    readout = f"a linear read-out (L2 penalty {model['readout_penalty']:g})"
    if not training.get("learns_identity"):
        return (
            f"{text} Following Winner et al. (2024), one {str(training['model']).upper()} {size} "
            f"with {readout} learned to predict the next sample of the standardised channels."
        )
    return (
        f"{text} {_INNOVATIONS} Its errors (the innovations) drove one LSTM {size}, which learned "
        f"to predict the next innovation through {readout}, and {_IDENTITY}"
    )


def _selection(data: dict[str, Any], found: dict[str, Any]) -> str:
    rules = [
        f"{label} {' or '.join(map(str, values if isinstance(values, list) else [values]))}"
        for label, values in (data.get("fit_on") or {}).items()
    ]
    if share := data.get("unseen_people"):
        rules.append(f"without a random {say.percent(share, 0)} of the people")
    if held_out := found.get("n_people_held_out"):
        rules.append(f"without {say.people(held_out)} drawn at random")
    return f" ({'; '.join(rules)})" if rules else ""


def _training(results: Results) -> str:
    config, training = results.original_config, results.section("training")
    model, batches = config["model"], config["batches"]
    rate = f"a constant learning rate of {float(model['lr']):g}"
    if model["schedule"] == "one_cycle":
        rate = f"a one-cycle learning rate peaking at {float(model['lr']):g}"
    clip = config["trainer"].get("gradient_clip_val")
    text = (
        f"Adam, with {rate}{f' and gradients clipped at {clip:g}' if clip else ''}, ran for "
        f"{say.count(training['steps'], 'step')}"
        f"{', until early stopping,' if training['stopped_early'] else ''} on "
    )
    if training["model"] == "covnet":
        return (
            f"{text.replace('Adam', 'AdamW')}pairs of windows of one person, with randomly mixed "
            f"channels and stretched time (seed {config['seed']}). The last weights were kept."
        )
    held_out = (
        f"The last {say.percent(batches['validation_share'], 0)} of each trial was held out for "
        "validation"
    )
    if training.get("learns_identity"):
        return (
            f"{text}pairs of 1.6 s windows of one person, with randomly mixed channels (seed "
            f"{config['seed']}). {held_out}, and the last weights were kept."
        )
    size = f"batches of up to {batches['batch_size']}" if batches["batch_size"] else "one batch"
    return (
        f"{text}windows of {batches['window']} samples in {size}, with the state carried between "
        f"windows (seed {config['seed']}). {held_out}, and its best weights were kept."
    )


def _signatures(results: Results) -> str:
    chosen, data = results.section("analysis"), results.section("data")
    if "n_components" not in chosen:
        return ""
    if results.section("training"):
        signature = results.section("signature")
        text = (
            "The network's latent states were reduced by principal component analysis and, leaving "
            f"out the first {signature['settle_s']:g} s, averaged at 100 phases of the stride with "
            f"von Mises weights (κ = {signature['kappa']:g}). Phase was estimated from "
            f"{say.listing(data['phase_channels'])} after Revzen and Guckenheimer (2008), with "
            f"zero at {data['aligned_to']}."
        )
        if results.original_config["data"].get("phase_method") == "adaptive":
            text += (
                " Where a walk was too short or too uneven for that, it was warped in time to its "
                "own mean stride. Steps unlike the walker's usual ones, such as turns, starts and "
                "stops, were left out."
            )
    else:
        text = f"Signatures were read from {_file_name(results.original_config.get('signatures'))}."
    components = say.count(chosen["n_components"], "component")
    if chosen.get("representation") == "covnet":
        return f"{text} The map and the effect of speed used the covnet vectors."
    return f"{text} The analyses used the first {components} ({chosen['n_components_reason']})."


def _file_name(path: object) -> str:
    """Without its folders, which may name a person and mean nothing to a reader."""
    return str(path or "a file").replace("\\", "/").rpartition("/")[2]


def _features(results: Results) -> str:
    if not (sets := results.section("features").get("sets")):
        return ""
    sizes = say.listing(f"{name} ({say.count(size, 'feature')})" for name, size in sets.items())
    return f"Comparator sets were measured from the same trials: {sizes}."


def _map(results: Results) -> str:
    fit = results.section("map")
    return (
        f"Euclidean distances between {results.mapped}s were mapped "
        f"to three dimensions by {_MAPS[fit['kind']]} multidimensional scaling (Kruskal's stress "
        f"{fit['stress']:.2f})."
    )
