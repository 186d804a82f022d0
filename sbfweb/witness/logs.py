"""The witness's messages to its operator. What it decided and signed is in `journal`."""

from sbfweb.partner.logs import Log

log = Log("witness")
