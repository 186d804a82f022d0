import datetime

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("common", "0002_clock"),
    ]

    operations = [
        migrations.AddField(
            model_name="clock",
            name="candidate_at",
            field=models.DateTimeField(help_text="The next reading to be trusted.", null=True),
        ),
        migrations.AddField(
            model_name="clock",
            name="held",
            field=models.DurationField(
                default=datetime.timedelta, help_text="Running time since that reading."
            ),
        ),
    ]
