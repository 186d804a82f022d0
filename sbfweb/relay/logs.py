"""The relay's log. It never holds a query, a pass or a token."""

from sbfweb.partner.logs import Log

log = Log("relay")
