"""Enrolment over HTTP."""

import base64
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.api.clients.base import DeviceView
from areas.api.validation import model_field, validated
from areas.catalog.models import AreaSet
from areas.common import throttling
from areas.common.addresses import address_of
from areas.devices import enrolment, relaying
from areas.devices.models import Device, Relay, witnessing_of
from areas.joining import admission
from areas.joining.models import JoinLink
from areas.joining.names import LONGEST_NAME


class CodeSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(max_length=200, help_text="What follows # in the link.")


class EnrolmentSerializer(CodeSerializer):
    name = serializers.CharField(
        max_length=LONGEST_NAME,
        required=False,
        allow_blank=True,
        help_text="For a join link; without it the name is random. Other links ignore it.",
    )


class JoiningSerializer(serializers.Serializer[Any]):
    needs_approval = serializers.BooleanField()


class RelayOfferSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    url = serializers.CharField()


class WitnessOfferSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    url = serializers.CharField()


class ConsentSerializer(serializers.Serializer[Any]):
    url = model_field(Relay, "url", help_text="Of the relay that the owner agreed to.")


class TermsSerializer(serializers.Serializer[Any]):
    device = serializers.CharField(source="name")
    area_set = serializers.CharField(source="area_set.name")
    suite = serializers.CharField(source="area_set.suite")
    cell_size = serializers.FloatField(source="area_set.cell_size", help_text="Degrees.")
    report_interval = serializers.IntegerField(
        source="area_set.report_interval", help_text="Seconds."
    )
    max_accuracy = serializers.IntegerField(
        source="area_set.max_accuracy", help_text="Metres. Pass over a fix that is vaguer."
    )
    organisation = serializers.CharField(source="area_set.organisation", help_text="May be empty.")
    purpose = serializers.CharField(source="area_set.purpose", help_text="May be empty.")
    contact = serializers.CharField(source="area_set.contact", help_text="May be empty.")
    retention_days = serializers.IntegerField(source="area_set.retention_days")
    relay = RelayOfferSerializer(allow_null=True)
    join = JoiningSerializer(allow_null=True, help_text="Null for a single-use link.")
    witness = WitnessOfferSerializer(required=False, help_text="Only if the set has one.")
    statement = serializers.CharField(
        required=False, help_text="The witness's, in base64, once it has signed a filter."
    )


class EnrolledSerializer(TermsSerializer):
    token = serializers.CharField(help_text="Shown once.")


def code_in(request: Request) -> str:
    return str(validated(CodeSerializer, request.data)["code"])


def _join_terms(link: JoinLink, name: str) -> dict[str, Any]:
    return _terms({"name": name, "area_set": link.area_set, "join": link}, link.area_set)


def _terms(device: object, area_set: AreaSet) -> dict[str, Any]:
    terms = dict(TermsSerializer(device).data)
    if witnessing := witnessing_of(area_set):
        terms["witness"] = WitnessOfferSerializer(witnessing.witness).data
        current = area_set.filters.defer("secret").current()
        if current and current.statement:
            terms["statement"] = base64.b64encode(current.statement).decode()
            # Another cell size may wait for days, or be refused.
            terms["cell_size"] = current.header.grid.degrees
    return terms


class TermsView(APIView):
    permission_classes = [AllowAny]

    @extend_schema(tags=["device"], request=CodeSerializer, responses=TermsSerializer)
    def post(self, request: Request) -> Response:
        """What enrolling with this code would mean. The code stays good."""
        if link := admission.open_link(code := code_in(request)):
            # Clients that know no join links ask "Join SET as DEVICE?".
            return Response(_join_terms(link, "a new device"))
        device = enrolment.invited(Device, code)
        return Response(_terms(device, device.area_set))


class EnrolView(APIView):
    permission_classes = [AllowAny]

    @extend_schema(
        tags=["device"], request=EnrolmentSerializer, responses={201: EnrolledSerializer}
    )
    def post(self, request: Request) -> Response:
        """Spends the code for a token. A join link's code stays good for others."""
        given = validated(EnrolmentSerializer, request.data)
        if link := admission.open_link(given["code"]):
            throttling.spend("address joins", (link.pk, address_of(request)))
            name, token = admission.join(link, given.get("name", ""))
            body = {**_join_terms(link, name), "token": token}
        else:
            device, token = enrolment.enrol_device(given["code"])
            body = {**_terms(device, device.area_set), "token": token}
        return Response(body, 201, headers={"Cache-Control": "no-store"})


class PassView(DeviceView):
    @extend_schema(
        tags=["device"],
        request=ConsentSerializer,
        responses={201: inline_serializer("Pass", {"pass": serializers.CharField()})},
    )
    def post(self, request: Request) -> Response:
        """Consents to the relay on offer, and gets the credential to show it."""
        secret = relaying.new_pass(self.device, validated(ConsentSerializer, request.data)["url"])
        return Response({"pass": secret}, 201, headers={"Cache-Control": "no-store"})


urlpatterns = [
    path("enrol", EnrolView.as_view()),
    path("enrol/terms", TermsView.as_view()),
    path("device/pass", PassView.as_view()),
]
