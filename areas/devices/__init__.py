"""Enrolment and tokens."""
