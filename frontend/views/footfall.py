"""A set's footfall: its estimates, its sensors and its settings. Only editors change them."""

from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.db.models import Max
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from areas.catalog.models import AreaSet
from areas.common.downloads import download
from areas.common.errors import Refusal
from areas.devices import enrolment
from areas.footfall import surveys
from areas.footfall.estimates import Range
from areas.footfall.models import Sensor, Survey
from frontend import footfall
from frontend.forms.footfall import RangeForm, SensorForm, SurveyForm, period_name
from frontend.views.common import allows, errors_on, page_of, posted, set_page
from frontend.views.new_secrets import hand_over, handed_link
from protocol.errors import ProtocolError

_SETTINGS = ("crowd", "epsilon", "period")


@allows(read="view")
def overview(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    survey = _survey(area_set)
    if not survey or not survey.sensors.filter(releases__isnull=False).exists():
        return _page(request, area_set, "empty")
    form, context = RangeForm(request.GET, survey), dict[str, Any]()
    if form.is_valid():
        with errors_on(form):
            context = _estimates(
                survey, Range(survey, **form.cleaned_data), request.GET.get("area")
            )
    return _page(request, area_set, "overview", form=form, **context)


@allows(read="view")
def counts_csv(request: HttpRequest, area_set: AreaSet) -> HttpResponseBase:
    if (survey := _survey(area_set)) and (form := RangeForm(request.GET, survey)).is_valid():
        with suppress(Refusal):
            lines = footfall.counts_csv(survey, Range(survey, **form.cleaned_data))
            return download(lines, f"{area_set.name} footfall.csv")
    # That page says what is wrong.
    return redirect(f"{reverse('footfall', args=[area_set.pk])}?{request.GET.urlencode()}")


@allows(read="view", change="edit")
def settings(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    survey = _survey(area_set)
    if survey and "stop" in request.POST:
        surveys.stop(survey)
        messages.success(request, "Footfall is stopped. Its sensors and their counts are deleted.")
        return redirect("footfall", area_set.pk)
    current = {name: getattr(survey or Survey(), name) for name in _SETTINGS}
    current["sensors"] = max(survey.sensors.filter(revoked_at=None).count(), 1) if survey else 1
    form = SurveyForm(posted(request), initial=current)
    if form.is_valid():
        with errors_on(form):
            surveys.set_up(area_set, **{name: form.cleaned_data[name] for name in _SETTINGS})
            messages.success(request, "Footfall is set up. Now add a sensor.")
            return redirect("sensors", area_set.pk)
    return _page(request, area_set, "settings", form=form, outlook=footfall.outlook(**current))


@allows(read="view")
def outlook(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = SurveyForm(request.GET)
    if not form.is_valid():
        name = next(iter(form.errors))
        return JsonResponse({"warning": f"{form[name].label}: {form.errors[name][0]}"})
    try:
        return JsonResponse(footfall.outlook(**form.cleaned_data))
    except ProtocolError as error:
        return JsonResponse({"warning": str(error)})


@never_cache
@allows(read="view", change="edit")
def sensors(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    if not (survey := _survey(area_set)):
        return redirect("footfall", area_set.pk)
    form = SensorForm(posted(request), area_set)
    if form.is_valid():
        with errors_on(form):
            return _to_link(request, *surveys.add_sensor(survey, **form.cleaned_data))
    found = survey.sensors.annotate(last=Max("releases__received_at")).prefetch_related("area")
    page = page_of(request, found.order_by("name"))
    return _page(request, area_set, "sensors", form=form, page=page)


@never_cache
@allows(read="view", change="edit")
def sensor(request: HttpRequest, area_set: AreaSet, sensor_id: int) -> HttpResponse:
    found = get_object_or_404(Sensor, survey__area_set=area_set, pk=sensor_id)
    if "revoke" in request.POST:
        enrolment.revoke(found)
        messages.success(request, f"{found.name} is revoked. What it has counted is kept.")
    elif "delete" in request.POST:
        surveys.delete_sensor(found)
        messages.success(request, f"{found.name} is deleted, with its sketches.")
    elif "link" in request.POST and not found.simulated:
        return _to_link(request, found, enrolment.new_link(found))
    else:
        return _sensor_page(request, found, handed_link(request, found))
    return redirect("sensors", area_set.pk)


def _estimates(survey: Survey, span: Range, area_id: str | None) -> dict[str, Any]:
    if not span.areas:
        return {}
    area = next((area for area in span.areas if str(area.pk) == area_id), None)
    counts, flows = footfall.counts(survey, span), footfall.flows(survey, span)
    returns = footfall.returns(span, area)
    return {
        "span": span,
        "chosen": area,
        "total": footfall.shown(span.total()),
        "counts": counts,
        "flows": flows,
        "returns": returns,
        "once": footfall.meaning(survey.epsilon),
        "always": footfall.meaning(span.epsilon_per_sensor),
        "figures": {"counts": counts, "returns": returns, "map": flows.get("map")},
    }


def _survey(area_set: AreaSet) -> Survey | None:
    return Survey.objects.filter(area_set=area_set).first()


def _to_link(request: HttpRequest, sensor: Sensor, link: str) -> HttpResponse:
    return hand_over(request, reverse("sensor", args=[sensor.survey.area_set_id, sensor.pk]), link)


def _sensor_page(request: HttpRequest, sensor: Sensor, link: str) -> HttpResponse:
    latest = sensor.releases.defer("data").order_by("-start").first()
    return _page(request, sensor.survey.area_set, "sensor", sensor=sensor, link=link, latest=latest)


def _page(request: HttpRequest, area_set: AreaSet, name: str, **context: Any) -> HttpResponse:
    if survey := _survey(area_set):
        context |= {
            "survey": survey,
            "period": period_name(survey.period),
            "has_sensors": survey.sensors.exists(),
            "simulated": set(survey.sensors.filter(simulated=True).values_list("area", flat=True)),
        }
    return set_page(request, area_set, f"footfall/{name}.html", here=name, **context)


urlpatterns = [
    path("footfall", overview, name="footfall"),
    path("footfall/counts.csv", counts_csv, name="footfall-csv"),
    path("footfall/settings", settings, name="footfall-settings"),
    path("footfall/outlook.json", outlook, name="footfall-outlook"),
    path("footfall/sensors", sensors, name="sensors"),
    path("footfall/sensors/<int:sensor_id>", sensor, name="sensor"),
]
