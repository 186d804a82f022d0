"""Sending a page's form as a browser would."""

from html.parser import HTMLParser


class _Forms(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.forms, self._open = [], None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, kind = given.get("name"), given.get("type")
        if tag == "form":
            self.forms.append({})
        elif tag == "input" and name and (kind not in ("checkbox", "radio") or "checked" in given):
            value = given.get("value", "on" if kind == "checkbox" else "")
            self.forms[-1].setdefault(name, []).append(value)
        elif tag in ("select", "textarea"):
            self._open = name
        elif tag == "option" and self._open and "selected" in given:
            self.forms[-1][self._open] = [given["value"]]
        elif tag == "option" and self._open:
            self.forms[-1].setdefault(self._open, [given["value"]])

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None

    def handle_data(self, text):
        if self._open and self.lasttag == "textarea":
            self.forms[-1][self._open] = [text.removeprefix("\n")]


def form_on(response, field="csrfmiddlewaretoken"):
    """What the first form with this field would send, untouched."""
    return next(form for form in _Forms(response.text).forms if field in form)
