"""Where what is in force differs from a set's settings, in the same words on pages and in commands.

These sentences stand on pages that explain no filter, so they speak of a version of the areas.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from areas.catalog.geometry.problems import counted
from areas.common.words import dated, duration, some_of
from areas.filters.in_force import LAGS, MUST_CONSENT, MUST_ENROL, Answered, InForce


class Note(NamedTuple):
    level: str
    """warning or error."""
    text: str
    devices: str = ""
    """The reason by which the list of devices finds those that it is about."""
    number: int = 0


def notes_on(account: InForce) -> list[Note]:
    return [*about_changes(account), *about_devices(account)]


def about_changes(account: InForce) -> Iterator[Note]:
    if account.is_latest or not (offered := account.offered):
        return
    stored, witnessing = offered.filter, account.witnessing
    if witnessing:
        proposals = account.area_set.proposals
        is_refused = proposals.filter(present=True, refused=True).exists()
        name = witnessing.witness.name
        why = f"as {name} has refused them" if is_refused else f"until {name} has signed them"
    else:
        why = "until they are prepared for devices"
    terms = [f"a precision of {_precision(offered)}"]
    if stored.header.suite.name != account.area_set.suite:
        terms.append(f"the method {stored.header.suite.name}")
    if contents := offered.contents:
        terms.insert(0, counted(contents.area_count, "area"))
        if contents.counts_overlaps != account.area_set.counts_overlaps:
            terms.append("overlaps counted" if contents.counts_overlaps else "overlaps by priority")
    if offered.checks:
        terms.append(f"a report every {duration(offered.interval)}")
        terms.append(f"fixes within {stored.max_accuracy or 0:,} m")
    yield Note(
        "warning",
        f"Your latest changes are not in force{',' * why.startswith('as')} {why}. Devices get "
        f"version {stored.version} of the areas, with {some_of(terms)}.",
    )


def held_back(account: InForce) -> Iterator[Note]:
    """The devices that wait for a person. It only counts them, so a poll can afford it."""
    if count := account.held_back.get(MUST_ENROL):
        owner, has = ("its owner", "It needs") if count == 1 else ("their owners", "Each needs")
        wait = "" if account.can_enrol else ", once the witness has signed the areas"
        text = (
            f"{counted(count, 'device')} must enrol again, because the witness or the audience "
            f"that {owner} agreed to is no longer this set's. {has} a new link{wait}."
        )
        yield Note("error", text, MUST_ENROL, count)
    if count := account.held_back.get(MUST_CONSENT):
        text = (
            f"{_devices(count, 'has', 'have')} not consented to this set's encryption method and "
            "precision, and cannot take its latest areas."
        )
        yield Note("warning", text, MUST_CONSENT, count)


def about_devices(account: InForce) -> Iterator[Note]:
    for note in held_back(account):
        # Before the new filter is there, those who must consent to it still have the current one.
        is_early = note.devices == MUST_CONSENT and not (account.is_latest or account.witnessing)
        meanwhile = "" if is_early else f" {_meanwhile(account, note.devices, note.number)}"
        yield note._replace(text=note.text + meanwhile)
    if count := sum(row.devices for row in account.answered if row.reason == LAGS):
        text = f"{_devices(count, 'has', 'have')} not taken the latest areas."
        yield Note("warning", f"{text} {_meanwhile(account, LAGS, count)}")
    if account.classic and account.area_set.protocol_suite.is_sealed:
        yield Note("error", _classic(account.classic))


def _meanwhile(account: InForce, reason: str, count: int) -> str:
    rows = [row for row in account.answered if row.reason == reason]
    going = sum(row.devices for row in rows)
    if not going:
        return f"{'It' if count == 1 else 'They'} cannot report until then."
    who = f"{going:,} of them" if going < count else "It" if count == 1 else "They"
    versions = [str(version) for version in sorted({row.filter.version for row in rows})]
    text = (
        f"{who} still answer{'s' * (going == 1)} version{'s' * (len(versions) > 1)} "
        f"{some_of(versions, 5)} of the areas, with a precision of {_precision(*rows)}"
        f"{_until(rows)}."
    )
    if any(row.contents and row.contents.single_cells and not row.is_classic for row in rows):
        text += " An area there is so small that a report from it amounts to a position."
    return text + " The others cannot report." * (going < count)


def _classic(rows: Sequence[Answered]) -> str:
    return (
        f"{_devices(sum(row.devices for row in rows), 'still sends', 'still send')} classic "
        f"reports{_until(rows)}. Such a report often gives away where the device is, to within "
        f"{_precision(*rows)}, also outside your areas. sbfweb keeps only the area, but whoever "
        "holds the key could look the place up."
    )


def _until(rows: Sequence[Answered]) -> str:
    ends = [row.until for row in rows if row.until]
    if len(ends) < len(rows):
        return ""
    return f", until {dated(max(ends), rows[0].area_set.zone)} at the latest"


def _precision(*rows: Answered) -> str:
    """The finest."""
    return f"{min(row.filter.header.grid.metres(0)[1] for row in rows):,.0f} m"


def _devices(count: int, one: str, several: str) -> str:
    return f"{counted(count, 'device')} {one if count == 1 else several}"
