"""The banner that says what is wrong with the service."""

from django import template

from areas.operations import condition

register = template.Library()
register.simple_tag(condition.warnings, name="service_warnings")
