"""The reviewer's pages. Their templates are in `frontend/templates/witness/service/`."""
