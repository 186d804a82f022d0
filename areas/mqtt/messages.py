"""The topics and payloads of one device. Topics are made of ids, and never of a name."""

import json
from typing import Any, NamedTuple

from areas.mqtt.device_states import Facts
from areas.mqtt.models import Broker

# Home Assistant would take these for "away", "forget the state" and two states of its own.
_RESERVED = {"not_home", "none", "unknown", "unavailable"}


class Message(NamedTuple):
    topic: str
    payload: str
    """Empty clears the topic."""


def discovery(broker: Broker, device_id: int, facts: Facts) -> Message:
    config_topic, state_topic, attributes_topic = _topics(broker, device_id)
    unique_id = f"sbfweb_{broker.key}_{device_id}"
    config = {
        "name": None,  # the entity takes its device's name
        "unique_id": unique_id,
        "state_topic": state_topic,
        "json_attributes_topic": attributes_topic,
        # A person takes a zone's name only from this type; from others, just home and not_home.
        "source_type": "gps",
        "qos": 1,
        "device": {"identifiers": [unique_id], "name": facts.name, "manufacturer": "sbfweb"},
        "origin": {"name": "sbfweb"},
    }
    return Message(config_topic, _json(config))


def whereabouts(broker: Broker, device_id: int, facts: Facts) -> list[Message]:
    """The attributes go first, so that an automation that the state sets off finds them."""
    _, state_topic, attributes_topic = _topics(broker, device_id)
    first = facts.places[0] if facts.places else None
    attributes = {
        "area": first.name if first else None,
        "areas": [place.name for place in facts.places],
        "area_ids": [place.area_id for place in facts.places],
        "silent": facts.silent,
        **({"reason": facts.reason} if facts.reason else {}),
    }
    return [Message(attributes_topic, _json(attributes)), Message(state_topic, state(facts))]


def clearing(broker: Broker, device_id: int) -> list[Message]:
    return [Message(topic, "") for topic in _topics(broker, device_id)]


def state(facts: Facts) -> str:
    if not facts.places:
        return "not_home"
    if facts.places[0].is_home:
        return "home"
    name = facts.places[0].name.strip()
    return f"{name} (area)" if name.lower() in _RESERVED else name


def _topics(broker: Broker, device_id: int) -> tuple[str, str, str]:
    own = f"{broker.base_topic}/{device_id}"
    config = f"{broker.discovery_prefix}/device_tracker/sbfweb_{broker.key}/{device_id}/config"
    return config, f"{own}/state", f"{own}/attributes"


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
