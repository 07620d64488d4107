"""What the network learned: its errors, its predictions and how many components it needs."""

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    as_percent,
    legend,
    panels,
    plain_log,
    short,
    wrapped_panels,
)

_MOST_CHANNELS = 6
_BASELINES = {
    "val_loss_repeat_last": ("repeating the last sample", "--"),
    "val_loss_linear": ("linear extrapolation", ":"),
    "val_loss_ridge": ("a fitted linear predictor", "-."),
}
_PREDICTION = (
    "The network learns to predict each sample from those before it. Smooth signals make that "
    "easy, so its error is shown beside those of simpler predictors. Errors are mean squares of "
    "standardised channels, on the validation part of each trial."
)
_PURPOSES = {
    "contrastive": f"{_PREDICTION} This network only corrects a linear predictor, and also learns "
    "to tell the fitted people apart. Its prediction error does not show how well it learned that.",
    "covnet": "The network learns filters whose covariance tells people apart. It trains and "
    "validates on people invented from the fitted ones, so only identification shows how well it "
    "recognises others.",
}


def add(page: Page, results: Results) -> None:
    page.section("The network")
    training = results.section("training")
    page.paragraph(f"{_PURPOSES.get(training.get('model', ''), _PREDICTION)} {finding(results)}")
    if "training" in results:
        predicts = training.get("model") != "covnet"
        caption = "The loss on a logarithmic scale."
        caption += " Dropout is on in training only, and raises it." * predicts
        quantity = "mean squared error" if predicts else "contrastive loss"
        page.figure(_losses(results["training"], training, quantity), "loss", caption)
    if "prediction" in results:
        table = results["prediction"]
        shown = some_channels(table["channel"])
        caption = (
            f"Prediction one sample ahead, at the end of trial {table['trial_id'].iloc[0]}: "
            f"{len(shown)} of {say.count(table['channel'].nunique(), 'channel')}."
        )
        page.figure(_prediction(table, shown), "prediction", caption)
    if "variance_explained" in results:
        chosen = results.section("analysis")
        page.figure(
            _variance(results["variance_explained"], chosen.get("n_components")),
            "variance_explained",
            "The 80% rule keeps the fewest components from which a linear read-out rebuilds "
            f"80% of the input. Analysed here: {chosen.get('n_components')}, "
            f"{chosen.get('n_components_reason')}.",
        )
    if "free_run" in results:
        _add_free_run(page, results["free_run"])


def some_channels(channels: pd.Series, most: int = _MOST_CHANNELS) -> list[str]:
    """As many as a figure holds, the sagittal angles first."""
    return sorted(channels.unique(), key=lambda name: "flexion" not in name)[:most]


def _losses(training: pd.DataFrame, metrics: dict, quantity: str) -> Figure:
    figure, (axes,) = panels(height_in=2.5)
    for column, label, colour in [
        ("train_loss", "training", GREY),
        ("val_loss", "validation", BLUE),
    ]:
        curve = training.dropna(subset=column)
        marker = "o" if len(curve) < 30 else ""
        axes.plot(curve["step"], curve[column], color=colour, label=label, marker=marker, ms=2.5)
    for key, (label, dashes) in _BASELINES.items():
        if metrics.get(key):
            axes.axhline(metrics[key], color=ORANGE, linestyle=dashes, label=label)
    axes.set(xlabel="step", ylabel=quantity, yscale="log")
    plain_log(axes)
    legend(figure, axes)
    return figure


def _prediction(table: pd.DataFrame, channels: list[str]) -> Figure:
    figure, grid = wrapped_panels(len(channels), min(3, len(channels)), row_in=1.3)
    for axes, channel in zip(grid, channels, strict=True):
        own = table[table["channel"] == channel]
        axes.plot(own["time_s"], own["measured"], color="#b9c1ca", linewidth=2.8, label="measured")
        axes.plot(own["time_s"], own["predicted"], color=BLUE, linewidth=0.9, label="predicted")
        axes.set_title(short(channel, 30))
    for axes in grid[-3:]:
        axes.set_xlabel("time (s)")
    legend(figure, grid[0])
    return figure


def _variance(table: pd.DataFrame, analysed: int | None) -> Figure:
    figure, (axes,) = panels(height_in=2.5)
    table = table.head(max(40, (analysed or 0) + 10))
    counts = table["n_components"]
    axes.plot(counts, table["input_r2"], "o-", color=BLUE, ms=3, label="of the input, rebuilt (R²)")
    axes.plot(counts, table["latent_variance"], "--", color=GREY, label="of the latent state")
    axes.axhline(0.8, color=ORANGE, linewidth=0.8, label="80%")
    if analysed:
        axes.axvline(analysed, color=INK, linestyle=":", linewidth=0.9, label="analysed")
    axes.set(xlabel="components", ylim=(min(0, table["input_r2"].min()), 1.02))
    axes.locator_params(axis="x", integer=True)
    as_percent(axes, "variance explained")
    legend(figure, axes)
    return figure


def _add_free_run(page: Page, table: pd.DataFrame) -> None:
    walking = table[table["keeps_walking"].astype(str) == "True"]
    page.heading("Running on its own predictions")
    text = (
        "A harder test feeds the network its own predictions. It kept walking in "
        f"{len(walking):,} of {say.count(len(table), 'trial')} tried."
    )
    if len(walking):
        text += (
            f" In those, its median amplitude was {walking['amplitude_ratio'].median():.2f} times "
            f"the measured one, and its period {walking['period_ratio'].median():.2f} times."
        )
    page.paragraph(
        text + " Signatures come from the network driven by measurements, not from this."
    )
    page.table(table, "Each trial's free run.", file="free_run.csv", folded=True)


def finding(results: Results) -> str:
    training = results.section("training")
    errors = {name: training[key] for key, (name, _) in _BASELINES.items() if training.get(key)}
    if (loss := training.get("val_loss")) is None or not errors:
        return ""
    clauses = [
        f"{'better' if loss < error else 'worse'} than {name} ({error:.3g})"
        for name, error in errors.items()
    ]
    return f"The network predicts the next sample with error {loss:.3g}: {say.listing(clauses)}."
