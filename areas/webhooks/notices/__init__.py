"""Notices: events told to people, through the webhooks' queue.

`digests` decides which waiting events go out together, and `message_text` puts them into words,
with names made harmless by `escaping`. `services` lists where a notice can go; `mail` and `chat`
check a destination and send to it. `weekly` queues the timesheet, and `left_out` the devices that
a deadline could not judge.

Apprise knows the services, but opens no connection: all of them are made by `outbound`. Nothing
that a service answers is stored or logged, since an answer may repeat a credential.
"""

import logging

# Apprise logs addresses, which hold tokens, and the services' answers.
logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
