"""What a study of sectors shows, in plain sentences."""

import numpy as np
import pandas as pd

from fairfolio.phrases import counted
from fairfolio.rolling import GraphSequence
from fairfolio.sectors.scores import BASELINES, HELD_OUT_DAYS

_NAMED = 3


def on_misfits(misfits: pd.DataFrame) -> list[str]:
    leaning = misfits[misfits["score"] > 0]
    if leaning.empty:
        return ["No stock is tied more closely to another sector than to its own."]
    named = "; ".join(
        f"{ticker}, from {row['sector']} to {row['leans_to']}"
        for ticker, row in leaning.head(_NAMED).iterrows()
    )
    return [
        f"Leaning furthest to another sector: {named}.",
        f"The misfit score is above 0 for {len(leaning):,} of {counted(len(misfits), 'stock')}. "
        "A small score may be noise, and trading like another sector need not make a label wrong.",
    ]


def on_sectors(by_sector: pd.DataFrame) -> list[str]:
    own = by_sector["own_affinity"].dropna()
    if len(own) < 2:
        return []
    return [
        f"{own.index[0]} holds together most: its stocks' affinity to it averages "
        f"{own.iloc[0]:.0%}. {own.index[-1]} does least, at {own.iloc[-1]:.0%}."
    ]


def on_cohesion(cohesion: pd.DataFrame, graphs: GraphSequence) -> list[str]:
    bias, mean = cohesion["group_bias"], cohesion.mean()
    level = f"The group bias averages {mean['group_bias']:.2f}"
    if graphs.saw_sectors:
        level += ". It has no valid chance level, as the estimator was given the sectors."
    else:
        above = (bias > graphs.shuffled_bias().quantile(0.95, axis=1)).sum()
        level += (
            f", against {mean['chance']:.2f} by chance. It tops 95% of the label shuffles "
            f"on {above:,} of {counted(len(bias), 'date')}."
        )
    lines = [level]
    if np.isfinite(mean["within_share"]):
        lines.append(
            f"Edges within sectors carry {mean['within_share']:.0%} of the weight, and the "
            f"modularity averages {mean['modularity']:z.2f}."
        )
    if len(bias) > 1:
        earlier = counted(len(bias) - 1, "earlier date")
        lines.append(
            f"On {bias.index[-1].date()} the group bias is {bias.iloc[-1]:.2f}, higher than on "
            f"{cohesion['percentile'].iloc[-1]:.0%} of the {earlier}."
        )
    return lines


def on_scores(scores: pd.DataFrame, method: str) -> list[str]:
    if scores.empty:
        return []
    means = scores.mean()
    baselines = " and ".join(f"{means[name]:z.2f} with {text}" for name, text in BASELINES.items())
    best = means[list(BASELINES)].idxmax()
    wins = (scores[method] > scores[best]).sum()
    return [
        f"Over the next {HELD_OUT_DAYS} days, a stock has a correlation of {means[method]:z.2f} "
        f"with its neighbours in the graph, against {baselines}. The graph beats the better "
        f"baseline on {wins:,} of {counted(len(scores), 'date')}."
    ]
