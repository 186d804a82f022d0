from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from areas import policy
from areas.api.management.base import ManagementView
from areas.operations import metrics


class MetricsView(ManagementView):
    @extend_schema(summary="Read Prometheus metrics", responses={(200, "text/plain"): str})
    def get(self, request: Request) -> HttpResponse:
        text = metrics.exposition(policy.sets_of(request.user))
        return HttpResponse(text, content_type=metrics.CONTENT_TYPE)


urlpatterns = [path("metrics", MetricsView.as_view())]
