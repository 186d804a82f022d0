"""The editor's page, and what it reads. It writes through the management API alone."""

import math
from dataclasses import asdict
from typing import Any
from urllib.parse import urlsplit

import shapely
from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.authentication import SessionAuthentication
from rest_framework.request import Request
from rest_framework.response import Response

from areas import policy
from areas.api.management.area_serializers import AreaSerializer
from areas.api.management.base import ManagementView
from areas.api.validation import validated
from areas.catalog import editing, hours
from areas.catalog.cells import Ground, Piece, ground_of
from areas.catalog.drawing import as_geojson, drawn
from areas.catalog.fields import titled
from areas.catalog.models import DEFAULT_COLOUR, MOST_PRIORITY, AreaSet
from areas.catalog.rings import MOST_RINGS
from areas.common.errors import Refusal
from areas.common.words import some_of, surface
from areas.filters.witness_status import standing_of
from areas.geocoding import searching
from frontend.live.closures import closed_areas
from frontend.views.common import allows, set_page
from protocol import coverage
from protocol.errors import ProtocolError


@allows(read="view")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    limits = {"most_priority": MOST_PRIORITY, "most_rings": MOST_RINGS}
    return set_page(
        request,
        area_set,
        "editor.html",
        colour=DEFAULT_COLOUR,
        standing=standing_of(area_set),
        geocoder=searching.service_host() if policy.may(request.user, "search_addresses") else "",
        longest_query=searching.LONGEST_QUERY,
        map_host=urlsplit(settings.TILE_URL.replace("{s}.", "")).hostname,
        **limits,
    )


@never_cache
@gzip_page
@allows(read="view")
def shapes(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    stored = {area.pk: area for area in area_set.areas.all()}
    areas = drawn(area_set.grid, stored.values())
    fields = titled("api") | {"geometry": "geometry", "version": "version"}
    closed = closed_areas(area_set)
    for area in areas:
        area |= {title: getattr(stored[area["id"]], name) for title, name in fields.items()}
        area["active_hours"] = hours.tidy(stored[area["id"]].hours)
        area["closed"] = closed.get(area["id"], "")
    return JsonResponse({"areas": areas})


@never_cache
@gzip_page
@allows(read="view")
def cells(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """Apart from the shapes, so that the map need not wait for it."""
    try:
        ground = ground_of(area_set)
    except (Refusal, ProtocolError) as error:
        return JsonResponse({"areas": {}, "problem": str(error)})
    pairs = zip(ground.areas, _tallies(ground), strict=True)
    return JsonResponse({"areas": {area.pk: tally for area, tally in pairs}})


@extend_schema(exclude=True)
class PreviewView(ManagementView):
    """The cells that a draft would own. It writes nothing, so a viewer may ask too."""

    to_change = "view"

    def post(self, request: Request, set_id: int, area_id: int | None = None) -> Response:
        area_set = self.area_set
        area = None if area_id is None else editing.find(area_set, area_id)
        try:
            edit = editing.draft(area_set, area, validated(AreaSerializer, request.data))
            return Response(_preview(area_set, edit))
        except Refusal as error:
            # A shape that cannot be saved yet is an ordinary step in drawing one.
            return Response({"problem": str(error), **error.details})
        except ProtocolError as error:
            return Response({"problem": str(error)})


class QuerySerializer(serializers.Serializer[None]):
    query = serializers.CharField(max_length=searching.LONGEST_QUERY)


@extend_schema(exclude=True)
class SearchView(ManagementView):
    """A POST, so that no proxy logs the words. No API key: the service is not for programs."""

    authentication_classes = [SessionAuthentication]
    to_change = "search_addresses"

    def post(self, request: Request) -> Response:
        places = searching.search(self.given(QuerySerializer)["query"])
        return Response({"places": [asdict(place) for place in places]})


def _preview(area_set: AreaSet, edit: editing.Edit) -> dict[str, Any]:
    ground, drafts = ground_of(area_set, edit.areas), set(map(id, edit.after))
    rows = list(enumerate(zip(ground.areas, _tallies(ground), strict=True)))
    own = [whole for whole in ground.answers().wholes() if id(whole.areas[0]) in drafts]
    return {
        "ground": surface(sum(whole.square_metres for whole in own)),
        "parts": [
            {"ring": area.ring, "outline": _outline(ground, number), **tally}
            for number, (area, tally) in rows
            if id(area) in drafts
        ],
        "never_hit": [
            area.pk for _, (area, tally) in rows if not tally["cells"] and id(area) not in drafts
        ],
    }


def _outline(ground: Ground, number: int) -> Any:
    """In one piece with its area, even across the antimeridian."""
    west, _, east, _ = shapely.geometry.shape(ground.areas[number].geometry).bounds
    whole = coverage.outline(ground.partition.grid, ground.partition.runs_of(number))
    parts = [
        shapely.affinity.translate(part, 360 * round(((west + east) / 2 - part.centroid.x) / 360))
        for part in shapely.get_parts(whole)
    ]
    return as_geojson(shapely.MultiPolygon(parts))


def _tallies(ground: Ground) -> list[dict[str, Any]]:
    answers = ground.answers()
    smallest = {id(area): piece for piece in answers.slivers()[::-1] for area in piece.areas}
    return [_tally(whole, smallest.get(id(whole.areas[0]))) for whole in answers.wholes()]


def _tally(whole: Piece, sliver: Piece | None) -> dict[str, Any]:
    if not whole.cells:
        return {"cells": 0, "warning": "never"}
    warning = "sliver" if sliver and sliver.reveals_position else None
    tally: dict[str, Any] = {
        "cells": whole.cells,
        "ground": surface(whole.square_metres),
        "warning": "small" if whole.reveals_position else warning,
    }
    if whole.is_small:
        tally["side"] = _side(whole)
    if sliver:
        others = [f"“{area.name}”" for area in sliver.areas if area is not whole.areas[0]]
        shared_with = some_of(others, 3) if others else None
        tally["sliver"] = {
            "cells": sliver.cells,
            "ground": surface(sliver.square_metres),
            "shared_with": shared_with,
        }
    return tally


def _side(piece: Piece) -> int:
    """Of a square with as much ground, in round metres."""
    return int(max(10, round(math.sqrt(piece.square_metres), -1)))


urlpatterns = [
    path("areas", page, name="editor"),
    path("areas/shapes.json", shapes),
    path("areas/cells.json", cells),
    path("areas/preview", PreviewView.as_view()),
    path("areas/<int:area_id>/preview", PreviewView.as_view()),
]
