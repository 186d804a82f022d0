"""Ground in metres, for pages whose readers need not know of cells or degrees."""

from django import template

from areas.common import words
from frontend.forms.sets import cell_label

register = template.Library()
register.filter("surface", words.surface)
register.filter("precision", cell_label)
