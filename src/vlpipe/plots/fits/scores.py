"""How the backtest's forecasts did."""

from matplotlib.figure import Figure

from vlpipe.plots.fits.view import BLUE, ORANGE, View, panels, titled
from vlpipe.plots.style import finish

_MODELS = {
    "fit": ("this fit", BLUE, "o"),
    "flat": ("flat: the last week's value", "0.45", "s"),
    "smoothed": ("smoothed: an average of past weeks", ORANGE, "^"),
}


def draw_scores(view: View) -> Figure:
    table = view.group("scores")
    whole, weeks = table.sel(model="fit", horizon=0), table.drop_sel(horizon=0)
    figure, (score, *coverages) = panels(3, 3)
    for model, (label, colour, marker) in _MODELS.items():
        own = weeks.sel(model=model)
        for axes, name in zip(figure.axes, ("score", "coverage_50", "coverage_90"), strict=True):
            axes.plot(
                own.horizon,
                own[name],
                marker=marker,
                color=colour,
                label=label,
                zorder=3 + (model == "fit"),
            )
            axes.set_xticks(weeks.horizon.values[:: weeks.horizon.size // 10 + 1])
    score.set_ylim(bottom=0)
    finish(
        score,
        f"{float(whole.over_flat):.2f} of flat's in all; lower is better",
        "weeks ahead",
        "weighted interval score, log scale",
    )
    for axes, share in zip(coverages, (50, 90), strict=True):
        axes.axhline(
            share / 100, color="0.2", linestyle="--", linewidth=0.8, label="what it should be"
        )
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter("{x:.0%}")
        finish(
            axes,
            f"{share}% intervals held {float(whole[f'coverage_{share}']):.0%} in all",
            "weeks ahead",
            "share of the values within",
        )
    return titled(figure, f"The backtest, on {int(whole.forecasts):,} forecasts of a site's week")
