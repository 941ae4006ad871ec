"""The verdict on a whole backtest, which rests on the tradable runs alone."""

from fairfolio.backtesting import BacktestResult, MethodResult, Run
from fairfolio.backtesting.evidence import SIGNIFICANCE
from fairfolio.backtesting.verdicts import p_text, standing
from fairfolio.data.phrases import listed


def headline(result: BacktestResult) -> list[str]:
    """Return the verdict, then the sentences that back it."""
    timed, benchmark = [result[name] for name in result.strategy.timed_methods], result.benchmark
    if not timed:
        return [f"Always invested, 1 became {_final(benchmark):.3f}.", "No other method was run."]
    how = _how(result)
    if all(each.tradable.values.equals(benchmark.values) for each in timed):
        nobody = "no method ever left" if len(timed) > 1 else f"{timed[0].label} never left"
        sentences = [
            f"{how}, {nobody} the market.",
            f"So the value is Strategy I's, {_final(benchmark):.3f}.",
        ]
    else:
        sentences = [*_outcome(how, timed, benchmark), *_risk(timed, benchmark)]
    flattered = max(timed, key=lambda each: _final(each.hindsight))
    if _final(flattered.hindsight) > max(_final(benchmark), *(_final(e.tradable) for e in timed)):
        sentences.append(
            f"In hindsight {flattered.label} reaches {_final(flattered.hindsight):.3f}, "
            "which nobody could have traded."
        )
    return sentences


def _how(result: BacktestResult) -> str:
    if result.is_in_sample:
        return "With settings that were tuned on these dates"
    if result.strategy.rule.kind == "fixed":
        return f"With the threshold fixed at {result.strategy.rule}"
    return "As it could have been traded"


def _outcome(how: str, timed: list[MethodResult], benchmark: Run) -> list[str]:
    several, best = len(timed) > 1, max(timed, key=lambda each: _final(each.tradable))
    ahead = [each for each in timed if _final(each.tradable) > _final(benchmark)]
    if several:
        who = f"{len(ahead)} of {len(timed)} methods ended" if ahead else "no method ended"
    else:
        who = f"{best.label} {'ended' if ahead else 'did not end'}"
    opening = f"{how}, {who} ahead of staying invested"
    ends = (
        f"{f'The best, {best.label},' if several else 'It'} ended at "
        f"{_final(best.tradable):.3f} against Strategy I's {_final(benchmark):.3f}."
    )
    clear = [each for each in ahead if each.tradable.p_value < SIGNIFICANCE]
    if not clear:
        return [f"{opening}{', but luck could explain it' * bool(ahead)}.", ends]
    names = listed(f"{each.label} (p={p_text(each.tradable.p_value)})" for each in clear)
    # Bonferroni's allowance, since the best of many methods often passes by luck alone.
    if min(each.tradable.p_value for each in clear) * len(timed) >= SIGNIFICANCE:
        luck = f"The timing of {names} stands out alone, but not among {len(timed)} tries."
        return [f"{opening}, but luck could explain it.", ends, luck]
    luck = f"Luck seldom matches the timing of {names}, before allowing for other runs."
    return [f"{opening}.", ends, luck]


def _risk(timed: list[MethodResult], benchmark: Run) -> list[str]:
    """Say so if a method earned more for its risk, which a final value alone would hide."""
    usual = benchmark.metrics.sharpe
    higher = [each for each in timed if each.tradable.metrics.sharpe > usual + 0.01]
    if not higher:
        return []
    best = max(higher, key=lambda each: each.tradable.metrics.sharpe)
    run, verdict = best.tradable, "not clearly higher"
    if standing(run.sharpe_gap, len(run.values) - 1) == "higher":
        verdict = "clearly higher, before allowing for other tries"
    return [
        f"The Sharpe ratio of {best.label} is {run.metrics.sharpe:z.2f} against {usual:z.2f}, "
        f"which is {verdict}."
    ]


def _final(run: Run) -> float:
    """Return the final value as it is printed, so that a lead too small to see is none."""
    return round(run.metrics.final_value, 3)
