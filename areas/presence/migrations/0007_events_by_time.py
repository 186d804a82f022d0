from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("presence", "0006_alerts")]

    operations = [
        migrations.AddIndex(
            "event", models.Index(fields=["area_set", "time"], name="event_by_time")
        ),
        migrations.AddIndex("event", models.Index(fields=["area", "time"], name="event_by_area")),
    ]
