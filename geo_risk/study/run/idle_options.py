"""Warnings of options that cannot affect a run. They are no errors, since released programs pass such options."""

from collections.abc import Iterable, Set

from geo_risk.common.messages import Message, msg, msg_n, setting
from geo_risk.study.settings.base import CommandSettings, OutputSettings


def idle_warnings(
    settings: CommandSettings, chosen: Iterable[str], applied: Set[str]
) -> list[Message]:
    """One for each reason, naming every chosen option that it holds for."""
    stated = dict(reversed([*settings.idle()]))
    found = [*settings.idle_exports()] if isinstance(settings, OutputSettings) else []
    for name in chosen:
        if name not in type(settings).model_fields:
            found.append(
                (setting(name), msg("{command} has no such option", command=settings.command))
            )
        elif reason := stated.get(name) or (
            None if name in applied else settings.option(name).idle
        ):
            found.append((setting(name), reason))
    by_reason: dict[Message, list[Message]] = {}
    for option, why in found:
        by_reason.setdefault(why, []).append(option)
    return [
        msg_n(
            "{options} has no effect: {reason}.",
            "{options} have no effect: {reason}.",
            count=len(options),
            options=options,
            reason=why,
        )
        for why, options in by_reason.items()
    ]
