import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import areas.common.names
import areas.credentials.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("catalog", "0007_introduction"),
        ("devices", "0006_natural_order"),
    ]

    operations = [
        migrations.CreateModel(
            name="JoinLink",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(max_length=100, validators=[areas.common.names.validate_name]),
                ),
                ("expires_at", models.DateTimeField()),
                (
                    "cap",
                    models.PositiveIntegerField(
                        default=100,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100000),
                        ],
                    ),
                ),
                ("needs_approval", models.BooleanField(default=False)),
                (
                    "used",
                    models.PositiveIntegerField(
                        default=0,
                        editable=False,
                        help_text="By those who joined, and those who wait.",
                    ),
                ),
                ("code_hash", models.CharField(editable=False, max_length=64, unique=True)),
                ("code", areas.credentials.models.SealedField(editable=False)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("revoked_at", models.DateTimeField(editable=False, null=True)),
                (
                    "area_set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="join_links",
                        to="catalog.areaset",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="devices.group",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="JoinRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("token_hash", models.CharField(max_length=64, unique=True)),
                ("suite", models.CharField(max_length=30)),
                ("cell_size", models.FloatField()),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "link",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="requests",
                        to="joining.joinlink",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
    ]
