"""The change log over HTTP."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework import serializers

from areas import policy
from areas.accounts.models import Change
from areas.api.management.base import ListView
from areas.api.pagination import PageQuerySerializer, id_filter, time_filter
from areas.api.schema import operation


class ChangeSerializer(serializers.ModelSerializer[Change]):
    class Meta:
        model = Change
        fields = ["id", "time", "actor", "action", "kind", "subject_id", "subject", "set_name"]


class ChangeQuerySerializer(PageQuerySerializer):
    since = time_filter("time__gte", "At or after.")
    until = time_filter("time__lt", "Before.")
    actor = serializers.CharField(required=False, help_text='A user, or "key NAME".')
    kind = serializers.CharField(required=False, help_text="Such as area, key, device or webhook.")
    subject_id = id_filter("subject_id__exact")
    set_name = serializers.CharField(required=False)


@operation("list_changes")
class ChangesView(ListView):
    """Who changed what, oldest first. For any key, and for admins."""

    tag, serializer_class, query_class = "changes", ChangeSerializer, ChangeQuerySerializer
    to_read = "read_changes"

    def get_queryset(self) -> QuerySet[Any]:
        return policy.changes_of(self.request.user)


urlpatterns = [path("changes", ChangesView.as_view())]
