// An import's progress, and then its shapes on the map, coloured by what would happen to them.

import { byId, element, setText, swatch } from "./dom.js";
import { repeat, request } from "./http.js";
import { addBox, areaLayer, fit, labelsFor, mapReady } from "./map.js";
import { themeColour } from "./palette.js";

const CHANGES = {
  kept: [themeColour("muted"), "not in the file, kept"],
  unchanged: [themeColour("accent"), "unchanged"],
  removed: [themeColour("bad"), "to remove"],
  updated: [themeColour("warn"), "to update"],
  added: [themeColour("good"), "to add"],
};
const url = byId("preview").dataset.poll;

if (byId("progress")) repeat(follow, 400);
else draw(await mapReady, (await request(url)).shapes);

async function follow(signal) {
  const { finished_at: finished, progress, stage } = await request(url, { signal });
  if (finished) {
    location.reload();
    await new Promise(() => {}); // a second reload would cut the first one short
  }
  if (stage) setText(byId("stage"), stage);
  if (progress) byId("progress").value = progress;
}

function draw(map, shapes) {
  const layers = new Map();
  const legend = element("div", { className: "legend" });
  for (const [change, [color, label]] of Object.entries(CHANGES)) {
    const group = shapes.filter((shape) => shape.change === change);
    for (const shape of group) layers.set(shape, areaLayer(shape, { color }).addTo(map));
    if (group.length) legend.append(element("div", {}, swatch(color), `${group.length} ${label}`));
  }
  const fromFile = shapes.filter((shape) => shape.change !== "kept");
  fit(map, L.featureGroup(fromFile.map((shape) => layers.get(shape))));
  for (const label of labelsFor(fromFile, (shape) => layers.get(shape))) label.addTo(map);
  if (shapes.length) addBox(map, "bottomright", legend);
}
