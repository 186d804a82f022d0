from typing import Any

from django.db import migrations, models

import areas.devices.models


def fill(apps: Any, editor: Any) -> None:
    for kind in ("Device", "Group"):
        for row in apps.get_model("devices", kind).objects.only("name"):
            row.save(update_fields=["sort_key"])


class Migration(migrations.Migration):
    dependencies = [
        ("catalog", "0007_introduction"),
        ("devices", "0005_groups"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="device",
            options={"ordering": ["sort_key", "name"]},
        ),
        migrations.AlterModelOptions(
            name="group",
            options={"ordering": ["sort_key", "name"]},
        ),
        migrations.AddField(
            model_name="device",
            name="sort_key",
            field=areas.devices.models.SortKeyField(
                blank=True, default="", editable=False, max_length=400
            ),
        ),
        migrations.AddField(
            model_name="group",
            name="sort_key",
            field=areas.devices.models.SortKeyField(
                blank=True, default="", editable=False, max_length=400
            ),
        ),
        migrations.AddIndex(
            model_name="device",
            index=models.Index(fields=["area_set", "sort_key", "name"], name="devices_in_order"),
        ),
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
