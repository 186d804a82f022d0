from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalog", "0008_former_interval"),
    ]

    operations = [
        migrations.AddField(
            model_name="areaset",
            name="deleted_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
    ]
