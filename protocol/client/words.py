"""What the command tells a device's owner."""

from typing import Any

from protocol.client.clock import Moment
from protocol.client.errors import printable
from protocol.client.sending import Result
from protocol.client.terms import Limits, Relay, Terms, Witness
from protocol.core.grid import METRES_PER_DEGREE
from protocol.core.suites import MOST_TILED_BYTES, SUITES

AWAITING_APPROVAL = (
    "The provider has yet to approve this device. Until then it makes no reports; "
    "'sbf-device run' starts them by itself."
)
UNCHECKED = (
    "The provider says that this area set has a witness, but this device checks nothing, so you "
    "still have to trust the provider. To get the check, ask the witness itself for its address "
    "and the provider for a new link, and run 'sbf-device enrol --force --witness ADDRESS LINK'."
)
LEAVING = (
    "This enrolment leaves the witness at %s, whose key will no longer be checked. "
    "If the provider asked you for that, ask the witness first."
)
CHECK_THE_ADDRESS = (
    "That witness's address came from the link, and anyone can make a link. Check that it is the "
    "address that the witness itself gave you, or give that one with --witness."
)
_CHEATING = {
    "sealed-paillier": "A provider that cheats can learn the cell anywhere, undetected.",
    "sealed-curve": (
        "A provider that cheats can learn the cell, undetected, in a limited region for each "
        "filter.\nNew filters can search new ground; 'sbf-device limits' can slow that."
    ),
    "tiled-curve": (
        "A provider that cheats can find the district, undetected, with one filter, and the cell "
        "with the next.\n'sbf-device limits' can slow that."
    ),
}
_INTRODUCTION = {
    "organisation": "Provider",
    "purpose": "Purpose",
    "contact": "Contact",
    "retention_days": "Days that history is kept",
}


def introduction(fields: dict[str, Any]) -> list[str]:
    """What the enrolment terms say of the provider, a line for each thing that it gave."""
    given = ((label, fields.get(name)) for name, label in _INTRODUCTION.items())
    return [f"{label}: {printable(value)}" for label, value in given if value]


def disclosure(terms: Terms, interval: float) -> str:
    if terms.witness:
        return _with_witness(terms, terms.witness, interval)
    provider = _provider_learns(terms, interval)
    return f"{provider}\n{_relay_learns(terms.relay)}" if terms.relay else provider


def _relay_learns(relay: Relay) -> str:
    return (
        f"Reports will go through {relay}.\n"
        "The relay will learn this device's network address, when it moves, stays or returns, "
        "and which devices share a cell.\nIt can learn the position outright if the provider "
        "runs it, if the two collude, or if it has the help of any device in this area set."
    )


def _with_witness(terms: Terms, witness: Witness, interval: float) -> str:
    return (
        f"{_signed(witness)}\n{_each_report(terms, interval)}"
        "The witness sees the areas and approves them, and this device answers only filters that "
        "it has signed.\nIf the witness is honest, even a provider that cheats learns from a "
        "report only which approved area the device is in.\nA series of reports tells more than "
        "one, and a witness that approves tiny areas approves a tracker.\n"
        "That least time is from one statement, which may not be the newest. The witness may have "
        "signed a shorter one, or do so later, and this device then follows it without asking. "
        "You can set a least time of your own with 'sbf-device limits'.\n"
        "'sbf-device run' and 'bridge' keep to both; 'report' and 'replay' send whatever "
        "you give them.\nA device that stands still while the areas change answers both the old "
        "and the new, and so does the last fix that 'run' or a bridge holds."
    )


def _signed(witness: Witness) -> str:
    return (
        f"Witness: {witness.url} ({witness.name})\n"
        f"Area set, as signed: {witness.area_set}\n"
        f"Whose devices it is for, as signed: {witness.audience}\n"
        f"Least time between reports, as signed for this filter: {witness.least_interval} s"
    )


def witness_status(witness: Witness) -> str:
    when = f"{witness.expires_at:%Y-%m-%d %H:%M:%S} UTC"
    if Moment.now().time < witness.expires_at:
        return f"{_signed(witness)}\nThe statement expires: {when}"
    return (
        f"{_signed(witness)}\nThe statement expired: {when}. No report is made without a new one."
    )


def _each_report(terms: Terms, interval: float) -> str:
    metres = terms.cell_size * METRES_PER_DEGREE
    return (
        f"The suite is {terms.suite}; cells are {terms.cell_size:g} degrees, about {metres:,.0f} m "
        f"from south to north.\nFrom each report (one every {interval:g} s) the provider will "
        "learn the time, this device's network address, and which of its areas the device is in, "
        "if any.\n"
    )


def _provider_learns(terms: Terms, interval: float) -> str:
    opening = _each_report(terms, interval)
    opening += "The provider draws the areas and need not show them; each can be a single cell.\n"
    if terms.suite not in SUITES:
        return opening + "This version does not know that suite; update sbf-device to use it."
    if terms.suite in _CHEATING:
        hidden = "It will not learn where in an area, or where outside them, the device is.\n"
        return opening + hidden + _CHEATING[terms.suite]
    return opening + "Warning: with this suite it can often work out the cell too, even outside."


def outcome(result: Result) -> str:
    parts = [f"Sent {reports(result.sent)}."]
    if result.refused:
        parts.append(f"Dropped {reports(result.refused)} that could not be delivered.")
    if result.queued:
        parts.append(f"{reports(result.queued)} queued, for the next report or 'sbf-device flush'.")
    return " ".join(parts)


def reports(count: int) -> str:
    return f"{count:,} report{'' if count == 1 else 's'}"


def clock(offset: float) -> str:
    way = "ahead of" if offset > 0 else "behind"
    return f"Clock: {abs(offset):,.0f} s {way} the server's, at their last contact"


def limits(allowed: Limits) -> str:
    tiled = min(allowed.max_filter_bytes, MOST_TILED_BYTES)
    return (
        f"Largest filter: {allowed.max_filter_bytes:,} bytes\n"
        f"Largest tiled filter: {tiled:,} bytes\n"
        f"Least time between filters: {allowed.min_filter_interval:g} s\n"
        f"Least time between reports: {allowed.min_report_interval:g} s"
    )
