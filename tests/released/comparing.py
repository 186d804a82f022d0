"""Whether newer JSON still says all that older JSON said."""

_FLOORS, _CEILINGS = ("minimum", "minLength", "minItems"), ("maximum", "maxLength", "maxItems")


def lost(old, new, path=""):
    """The places where stored values have changed. New fields are no change."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from lost(old[name], new.get(name, ...), f"{path}.{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{path}[{index}]")
    elif isinstance(old, float) and isinstance(new, float):
        if abs(old - new) > 1e-9 * abs(old):
            yield path
    elif old != new:
        yield path


def breaks(old, new):
    """How a client of the old OpenAPI document could fail against the new one."""
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where = f"{method} {path}"
            if after := new["paths"].get(path, {}).get(method):
                yield from _operation(_whole(before, old), _whole(after, new), where)
            else:
                yield f"{where} is gone"


def _whole(value, document):
    """With references replaced by what they name."""
    if isinstance(value, list):
        return [_whole(item, document) for item in value]
    if not isinstance(value, dict):
        return value
    if "$ref" in value:
        return _whole(document["components"]["schemas"][value["$ref"].split("/")[-1]], document)
    whole = {name: _whole(item, document) for name, item in value.items()}
    return whole["allOf"][0] | whole if len(whole.get("allOf", [])) == 1 else whole


def _operation(old, new, where):
    if any(way not in new.get("security", []) for way in old.get("security", [])):
        yield f"{where} takes other credentials"
    yield from _schema(_inputs(old), _inputs(new), where, sent=True)
    yield from _schema(_outputs(old), _outputs(new), where, sent=False)


def _inputs(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {item["name"]: item["schema"] for item in parameters}
        | _bodies(operation.get("requestBody", {})),
        "required": [item["name"] for item in parameters if item.get("required")],
    }


def _outputs(operation):
    answers = operation["responses"].items()
    return {"properties": {status: {"properties": _bodies(answer)} for status, answer in answers}}


def _bodies(message):
    return {kind: body["schema"] for kind, body in message.get("content", {}).items()}


def _schema(old, new, where, sent):
    """What is sent may only get looser, and what is answered only stricter."""
    strict, loose = (old, new) if sent else (new, old)
    if old.get("type") != new.get("type") or (strict.get("nullable") and not loose.get("nullable")):
        yield f"{where} has another type"
    for name in set(loose.get("required", [])) - set(strict.get("required", [])):
        yield f"{where} {name} is {'now' if sent else 'no longer'} required"
    if sent and _is_narrower(old, new):
        yield f"{where} accepts less"
    if "items" in old:
        yield from _schema(old["items"], new.get("items", {}), where, sent)
    for name, before in old.get("properties", {}).items():
        if (after := new.get("properties", {}).get(name)) is None:
            yield f"{where} {name} is gone"
        else:
            yield from _schema(before, after, f"{where} {name}", sent)


def _is_narrower(old, new):
    return (
        any(name not in old or new[name] > old[name] for name in _FLOORS if name in new)
        or any(name not in old or new[name] < old[name] for name in _CEILINGS if name in new)
        or ("enum" in new and not set(old.get("enum", [...])) <= set(new["enum"]))
        or new.get("pattern") not in (None, old.get("pattern"))
    )
