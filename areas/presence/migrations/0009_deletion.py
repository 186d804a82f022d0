import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("devices", "0009_deletion"),
        ("presence", "0008_outages"),
    ]

    operations = [
        migrations.CreateModel(
            name="Erasure",
            fields=[
                (
                    "device",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="devices.device",
                    ),
                ),
                ("outcome", models.BigIntegerField()),
                ("visit", models.BigIntegerField()),
                ("event", models.BigIntegerField()),
                ("delivery", models.BigIntegerField()),
            ],
        ),
    ]
