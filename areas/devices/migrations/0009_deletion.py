from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("devices", "0008_former_interval"),
    ]

    operations = [
        migrations.AddField(
            model_name="device",
            name="deleted_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
    ]
