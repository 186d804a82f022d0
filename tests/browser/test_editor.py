import pytest
import shapely
from playwright.sync_api import expect

from tests.world import ZOO, around

pytestmark = pytest.mark.slow
HOME = {"Zoo": around(ZOO, 0.004)}


class Editor:
    def __init__(self, page, url):
        self.page, self.api = page, url.replace("/sets/", "/api/v1/sets/") + "areas"
        page.goto(url + "areas")
        expect(page.locator("#areas .muted").first).to_be_visible()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def field(self, name):
        return self.page.locator(f"#form [name={name}]")

    def draw(self, tool, *points):
        self.press(tool)
        for x, y in points:
            self.page.locator("#map").click(position={"x": x, "y": y})

    def drag(self, title, right, down):
        box = self.page.locator(f".handle[title='{title}']").first.bounding_box()
        x, y = box["x"] + 12, box["y"] + 12
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + right, y + down, steps=4)
        self.page.mouse.up()

    def save(self, name=None):
        if name:
            self.field("name").fill(name)
        self.press("Save")
        expect(self.page.locator("#status")).to_contain_text("Saved")

    def stored(self):
        features = self.page.request.get(self.api).json()["results"]
        return {f["properties"]["name"]: f["properties"] | f["geometry"] for f in features}


@pytest.fixture
def editor(log_in, new_set):
    return Editor(log_in(), new_set(HOME)[1])


def test_drawn_shapes_are_reshaped_and_survive_a_reload(editor):
    editor.draw("Polygon", (100, 100), (220, 90), (240, 220), (110, 200), (100, 100))
    expect(editor.page.locator("#verdict")).to_contain_text("Covers")
    editor.save("Field")
    editor.draw("Circle", (600, 300), (680, 300))
    editor.save("Pond")
    editor.draw("Rectangle", (100, 350), (250, 450))
    editor.drag("Corner", -30, -30)
    editor.save("Yard")
    editor.draw("Rings", (450, 300), (450, 480))
    editor.save("Fair")
    before = editor.stored()
    editor.press("Pond")
    editor.drag("Resize", 60, 0)
    editor.save()
    editor.press("Field")
    editor.drag("Add a corner", 9, 9)
    editor.save()
    editor.page.reload()
    expect(editor.page.locator("#count")).to_have_text("7 areas")
    after = editor.stored()
    assert after["Pond"]["radius"] > before["Pond"]["radius"] * 1.1
    assert [len(areas["Field"]["coordinates"][0]) for areas in (before, after)] == [5, 6]
    yard = shapely.geometry.shape(after["Yard"])
    assert yard.equals(yard.envelope)
    editor.press("Fair, ring 2")
    editor.page.once("dialog", lambda dialog: dialog.accept())
    editor.press("Delete")
    expect(editor.page.locator("#count")).to_have_text("4 areas")


def test_a_self_crossing_gets_a_message_and_unsaved_work_asks_first(editor):
    page, asked = editor.page, []
    page.expected_errors.append("400")
    editor.draw("Polygon", (100, 100), (300, 300), (300, 100), (100, 300), (100, 100))
    expect(page.locator("#verdict")).to_contain_text("crosses itself")
    editor.press("Save")
    expect(page.locator("#refusal")).to_contain_text("crosses itself")
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    editor.press("Zoo")
    with page.expect_event("dialog"):
        page.get_by_role("link", name="Live", exact=True).click(no_wait_after=True)
    expect(editor.field("name")).to_have_value("Area 1")
    assert (asked, list(editor.stored())) == (["confirm", "beforeunload"], ["Zoo"])


def test_two_editors_do_not_overwrite_each_other_silently(editor, log_in):
    other = Editor(log_in("admin"), editor.page.url.removesuffix("areas"))
    other.page.expected_errors.append("409")
    for person in (editor, other):
        person.press("Zoo")
    editor.save("Menagerie")
    other.field("priority").fill("7")
    other.field("name").fill("Ark")
    other.press("Save")
    clash = "Name: they saved “Menagerie”, and you entered “Ark”."
    expect(other.page.locator("#refusal")).to_contain_text(clash)
    assert editor.stored()["Menagerie"]["priority"] == 0
    other.press("Save mine over theirs")
    expect(other.page.locator("#status")).to_contain_text("Saved")
    editor.press("Menagerie")
    editor.field("colour").fill("#123456")
    editor.page.expected_errors.append("409")
    editor.press("Save")
    expect(editor.page.locator("#areas")).to_contain_text("Ark")
    assert editor.stored()["Ark"].items() >= {"priority": 7, "colour": "#123456"}.items()


def test_a_viewer_sees_cells_but_cannot_edit(log_in, new_set):
    viewer = Editor(log_in("viewer"), new_set(HOME)[1])
    viewer.press("Zoo")
    expect(viewer.page.locator("#verdict")).to_contain_text("Covers 632,000 m²")
    expect(viewer.field("name")).to_be_disabled()
    expect(viewer.page.locator("#tools, #save, #delete, .handle")).to_have_count(0)


def test_a_typed_area_on_a_phone_is_warned_of_and_its_name_stays_text(log_in, new_set):
    name = """<script>alert(1)</script><img src=x> "it's" 🦒"""
    editor = Editor(log_in(viewport={"width": 390, "height": 800}), new_set(HOME)[1])
    page = editor.page
    page.get_by_label("Go to").fill("-16.5005, 180.0505")
    page.keyboard.press("Enter")
    for button in ("Circle", "Type coordinates"):
        page.get_by_role("button", name=button, exact=True).press("Enter")
    page.keyboard.type(name)
    editor.field("radius").fill("20")
    expect(page.locator("#verdict")).to_contain_text("reveals its position")
    page.keyboard.press("Enter")
    page.get_by_label("Search by name").fill("SCRIPT")
    expect(page.locator("#areas li")).to_have_text([name + "Reveals a position11,900 m²"])
    expect(page.locator(".leaflet-tooltip.label").filter(has_text=name)).to_be_visible()
    assert editor.stored()[name]["coordinates"] == pytest.approx([-179.9495, -16.5005], abs=1e-4)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_holes_and_parts_survive_a_reshape_across_the_antimeridian(log_in, new_set):
    def square(lon, reach):
        return around((-16.5, lon), reach)["coordinates"][0]

    parts = [[square(180, 0.004), square(180, 0.001)], [square(180.01, 0.002)]]
    geometry = {"type": "MultiPolygon", "coordinates": parts}
    editor = Editor(log_in(), new_set({"Atoll": geometry})[1])
    before = editor.stored()["Atoll"]["coordinates"]
    editor.press("Atoll")
    editor.drag("Corner", -15, 15)
    editor.save("Reef")
    (shell, hole), island = editor.stored()["Reef"]["coordinates"]
    assert shell != before[0][0]
    assert (hole, island) == (before[0][1], before[1])


def test_active_hours_are_ticked_saved_and_shown_again(editor):
    page = editor.page
    editor.press("Zoo")
    page.get_by_text("Active hours and dates").click()
    editor.press("Add hours")
    editor.press("Add hours")
    night = page.locator("#spans .span").last
    night.get_by_label("Friday").check()
    night.get_by_label("From").fill("22:00")
    night.get_by_label("Until").fill("06:00")
    editor.field("ends_on").fill("2027-03-31")
    editor.save()
    zoo = editor.stored()["Zoo"]
    assert zoo["active_hours"] == "Mo-Th 08:00-18:00; Fr 08:00-18:00,22:00-06:00; Sa,Su 22:00-06:00"
    assert zoo["ends_on"] == "2027-03-31"
    editor.press("Zoo")
    expect(page.locator("#spans :checked")).to_have_count(8)


def test_the_map_follows_a_typed_circle(log_in, new_set):
    editor = Editor(log_in(), new_set(HOME | {"Far": around((40.4, -3.7))})[1])
    editor.press("Circle")
    editor.press("Type coordinates")
    view = editor.page.locator("#map").bounding_box()
    for name, value in (("centre", "48.85, 2.35"), ("radius", "2000"), ("centre", "45.76, 4.83")):
        editor.field(name).fill(value)
        centre, edge = (each.bounding_box() for each in editor.page.locator(".handle").all())
        assert 20 < abs(edge["x"] - centre["x"]) < view["width"] / 2
        assert view["x"] < centre["x"] < view["x"] + view["width"]


def test_a_stored_circle_is_drawn_at_its_radius(log_in, new_set):
    pond = {"Pond": {"type": "Point", "coordinates": [4.5, 60]}}
    page = Editor(log_in(), new_set(pond, "--radius", "100")[1]).page
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    # At the closest fit and this latitude a pixel is 0.597 m, so the radius is 167 pixels.
    page.mouse.click(x + 175, y)
    expect(page.locator("#details")).to_be_hidden()
    page.mouse.click(x + 160, y)
    expect(page.locator("#form [name=name]")).to_have_value("Pond")


def test_centre_shows_how_it_was_read_and_a_name_in_use_is_warned_of(editor):
    editor.press("Circle")
    editor.press("Type coordinates")
    editor.field("centre").fill("33°30,6'S 18°15'18\"E")
    editor.field("name").fill("zoo")
    expect(editor.field("centre")).to_have_value("-33.51, 18.255")
    expect(editor.page.locator("#namesake")).to_contain_text("already called “Zoo”")
    editor.save()
    assert editor.stored()["zoo"]["coordinates"] == [18.255, -33.51]
