"""The editor's address search."""

from dataclasses import asdict

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.authentication import SessionAuthentication
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.validation import validated
from areas.geocoding.searching import LONGEST_QUERY, search


class QuerySerializer(serializers.Serializer[None]):
    query = serializers.CharField(max_length=LONGEST_QUERY)


@extend_schema(exclude=True)
class SearchView(ManagementView):
    """A POST, so that no proxy logs the words. No API key: the service is not for programs."""

    authentication_classes = [SessionAuthentication]

    def post(self, request: Request) -> Response:
        places = search(validated(QuerySerializer, request.data)["query"])
        return Response({"places": [asdict(place) for place in places]})


urlpatterns = [path("addresses", SearchView.as_view(), name="addresses")]
