from django.db import models


class SecretDigest(models.Model):
    """Lets a host find out that its generated secret is not the one that the others use."""

    setting = models.CharField(max_length=40, primary_key=True)
    digest = models.CharField(max_length=64)
