"""The errors for code that fits no form, or two."""

import traceback
from collections.abc import Sequence
from dataclasses import replace

from verifier.formula.columns import role_of
from verifier.formula.forms import Container
from verifier.formula.loaded import describe
from verifier.formula.reading import NeedsResultColumn
from verifier.formula.trial import Trial, names_in
from verifier.formula.wording import form_words
from verifier.model.errors import VerifyError, name_error
from verifier.model.request import FORMS, Source
from verifier.workers.watchdog import TooSlow


class NoForm(VerifyError):
    """The code fits no form of input."""


def ambiguous(source: Source, one: Trial, other: Trial, why: str = "") -> VerifyError:
    if one.form.takes == other.form.takes:  # The two ways round.
        flags = "Pass --users-by-artists if users are its rows, or return the artists' labels."
    else:
        flags = f"Say which with --takes {one.form.takes} or --takes {other.form.takes}."
    forms = " and on ".join(form_words(replace(x.form, columns={})) for x in (one, other))
    return VerifyError(
        f"{source.name}: {one.call.place} {why}runs on {forms}, with different results. {flags}"
    )


def no_form(source: Source, trials: Sequence[Trial]) -> VerifyError:
    """It shows what happens in the form in which the code gets furthest."""
    if not trials:
        why = "needs pandas, which is not installed" if source.takes == "wide" else "does not fit"
        return NoForm(f"{source.name}: --takes {source.takes} {why}.")
    for trial in trials:
        if trial.unreadable and isinstance(trial.unreadable[1], NeedsResultColumn):
            return VerifyError(f"{source.name}: {trial.call.place} {trial.unreadable[1]}.")
    best = max(trials, key=_progress)
    if best.form.container is Container.SQL:
        return NoForm(f"{source.name}: {_fault(best)}.")
    # Its failure on the matrix tells nothing of code that plainly wants another form.
    is_elsewhere = best.returned or _missed_column(best)
    shown = [trials[0], best] if trials[0].form.takes == "matrix" and not is_elsewhere else [best]
    faults = [f"Given {form_words(x.form)}, {_fault(x)}." for x in dict.fromkeys(shown)]
    advice = f"If its form is one of {', '.join(FORMS)}, name it with --takes."
    if source.takes:
        advice = f"Check --takes {source.takes}."
    if column := _missed_column(best):
        advice = (
            f"Say what '{column}' holds with --columns user=...,artist=...,streams=..., and the "
            "form with --takes. A column that is none of the three cannot be supplied."
        )
    place = best.call.place
    return NoForm(f"{source.name}: {place} fits no form of input. {' '.join(faults)} {advice}")


def _fault(trial: Trial) -> str:
    if trial.unreadable:
        t, fault = trial.unreadable
        return f"{trial.call.place} {fault}, on {describe(t)}"
    if trial.returned:
        return "it pays nobody"
    t, error = trial.raised[0]
    what = "does not return" if isinstance(error, TooSlow) else f"raises {name_error(error)}"
    return f"{trial.call.where(error)} {what}, on {describe(t)}"


def _missed_column(trial: Trial) -> str | None:
    if (trial.runs or trial.declines) and trial.absent:
        return trial.absent[0]
    if not trial.form.columns or trial.form.container is Container.TUPLES or not trial.raised:
        return None
    error = trial.raised[0][1]
    is_a_lookup = isinstance(error, KeyError) or "ColumnNotFound" in type(error).__name__
    if isinstance(error, AttributeError):
        is_a_lookup = type(error.obj) is trial.form.row and not hasattr(dict, error.name or "")
    names = [name for name in names_in(error) if name not in trial.form.columns]
    if trial.form.takes == "totals":
        names = [name for name in names if role_of(name) != "user"]
    return names[0] if is_a_lookup and names else None


def _progress(trial: Trial) -> tuple[bool, bool, list[int]]:
    """A guess at how near the form is to the right one."""
    frames = traceback.extract_tb(trial.raised[0][1].__traceback__) if trial.raised else []
    lines = [frame.lineno or 0 for frame in frames if frame.filename == trial.call.file]
    return _missed_column(trial) is not None, bool(trial.returned), lines
