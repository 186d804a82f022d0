// The dots that reshape an area. Each changes one outline, so other parts and holes stay as they are.
// Leaflet.draw is not used: it cannot edit a multipolygon, and makes a marker of every corner.

import {
  boundsOf, box, isRectangle, metres, outlinesOf, point, shifted, toLatLng, toPosition, withOutline,
} from "./geometry.js";

const MOST_CORNERS = 200;
const SHORTEST_SPLIT_EDGE = 44; // pixels

export class Handles {
  /** `onDrag` sees every step of a drag, and `onChange` its end. Both get the fields that changed. */
  constructor(map, { onDrag, onChange }) {
    Object.assign(this, { map, onDrag, onChange, dragging: false });
    this.layers = L.layerGroup().addTo(map);
  }

  /** Returns what to tell the user about them. */
  show(shape) {
    this.layers.clearLayers();
    if (!shape) return "";
    return shape.radius ? this.#round(shape) : this.#cornered(shape);
  }

  #round(shape) {
    const centre = toLatLng(shape.geometry.coordinates);
    const edge = L.latLng(centre.lat, boundsOf(shape).getEast());
    this.#add(centre, "whole", "Move", (to) => ({ geometry: point(toPosition(to)) }));
    this.#add(edge, "corner", "Resize", (to) => ({ radius: metres(centre, to) }));
    return "Drag the solid dot to move it, or the hollow one to resize it.";
  }

  #cornered(shape) {
    const { geometry } = shape;
    const centre = boundsOf(shape).getCenter();
    this.#add(centre, "whole", "Move", (to) =>
      ({ geometry: shifted(geometry, to.lng - centre.lng, to.lat - centre.lat) }));
    const view = this.map.getBounds().pad(0.1);
    const seen = outlinesOf(geometry).flatMap((outline) => outline.corners.flatMap((corner, index) =>
      (view.contains(toLatLng(corner)) ? [[outline, index]] : [])));
    if (seen.length > MOST_CORNERS) return "Zoom in to move single corners.";
    for (const [outline, index] of seen) this.#corner(geometry, outline, index);
    return "Drag a corner to move it, or a small dot to add one. Double-click a corner to remove it.";
  }

  #corner(geometry, outline, index) {
    const { corners } = outline;
    const having = (changed) => ({ geometry: withOutline(geometry, outline, changed) });
    const moved = (to) => (isRectangle(corners) ? box(to, corners[(index + 2) % 4]) : corners.with(index, to));
    const [here, next] = [index, (index + 1) % corners.length].map((at) => toLatLng(corners[at]));
    this.#add(here, "corner", "Corner", (to) => having(moved(toPosition(to))))
      .on("dblclick contextmenu", () => corners.length > 3 && this.onChange(having(corners.toSpliced(index, 1))));
    const [from, to] = [here, next].map((place) => this.map.project(place));
    if (from.distanceTo(to) < SHORTEST_SPLIT_EDGE) return;
    this.#add(this.map.unproject(from.add(to).divideBy(2)), "between", "Add a corner", (place) =>
      having(corners.toSpliced(index + 1, 0, toPosition(place))));
  }

  #add(latlng, kind, title, changeAt) {
    const icon = L.divIcon({ className: `handle ${kind}`, iconSize: [24, 24] });
    // The keyboard reaches the same changes through the form.
    const marker = L.marker(latlng, { icon, title, draggable: true, keyboard: false });
    return marker.addTo(this.layers).on({
      dragstart: () => {
        this.dragging = true;
        for (const other of this.layers.getLayers()) if (other !== marker) other.remove();
      },
      drag: () => this.onDrag(changeAt(marker.getLatLng())),
      dragend: () => {
        this.dragging = false;
        this.onChange(changeAt(marker.getLatLng()));
      },
    });
  }
}
