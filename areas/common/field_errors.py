"""Django's and the REST framework's stock messages about a field, as sentences for people."""

import re

_SENTENCES = {
    r"This field (?:is required|(?:may not|cannot) be (?:blank|null))\.": "{} cannot be empty.",
    r"Ensure this value is less than or equal to (\S+)\.": "{} must be at most {}.",
    r"Ensure this value is greater than or equal to (\S+)\.": "{} must be at least {}.",
    r"Ensure this \w+ has (?:at most|no more than) (\d+) .*": "{} can have at most {} characters.",
    r"A valid integer is required\.": "{} must be a whole number.",
    r"A valid number is required\.": "{} must be a number.",
    r"Date has wrong format\..*": "{} must be a date, with a year of four digits.",
    r"Null characters are not allowed\.": "{} holds a character that cannot be stored.",
    r"Select a valid choice\..*": "That choice is not on offer any more. Choose again.",
}
_LABELS = {"starts_on": "First day", "ends_on": "Last day", "query": "The search"}


def plainly(message: str, label: str = "This") -> str:
    """A message of our own is a sentence already, and stays as it is."""
    for stock, sentence in _SENTENCES.items():
        if found := re.fullmatch(stock, message):
            return sentence.format(label, *found.groups())
    return message


def label_of(path: str) -> str:
    """Of a field that is known only by a name such as "properties.active_hours"."""
    name = path.rpartition(".")[2].strip("_")
    return _LABELS.get(name) or name.replace("_", " ").capitalize() or "This"
