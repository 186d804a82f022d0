"""The banner that says what is wrong with the service."""

from django import template

from areas.operations import health_checks

register = template.Library()
register.simple_tag(health_checks.warnings, name="service_warnings")
