from django.contrib.auth import views as auth
from django.urls import include, path

from frontend.views import audit, editor, live, phone, sets

in_set = [
    path("", live.page, name="live"),
    path("live.json", live.poll, name="live-poll"),
    path("shapes.json", live.shapes, name="shapes"),
    *editor.urlpatterns,
    *audit.urlpatterns,
]

urlpatterns = [
    path("", sets.home, name="home"),
    path("login", auth.LoginView.as_view(template_name="login.html"), name="login"),
    path("logout", auth.LogoutView.as_view(), name="logout"),
    path("sets/<int:set_id>/", include(in_set)),
    *phone.urlpatterns,
]
