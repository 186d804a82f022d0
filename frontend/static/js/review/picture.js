// A list's tiles as boxes in degrees, unpacked from protocol/review/picture.py.

/** @import { PackedPicture } from "./types.js" */

const BOX_BYTES = 15;

export class Picture {
  /** @param {PackedPicture} packed */
  constructor({ per_degree: perDegree, boxes, names }) {
    const text = atob(boxes);
    const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    const view = new DataView(bytes.buffer);
    const blank = new Float64Array(bytes.length / BOX_BYTES);
    /** @param {(at: number) => number} cells */
    const degrees = (cells) => blank.map((_, box) => cells(box * BOX_BYTES) / perDegree);
    this.south = degrees((at) => view.getInt32(at, true));
    this.west = degrees((at) => view.getInt32(at + 4, true));
    this.east = degrees((at) => view.getInt32(at + 4, true) + view.getInt32(at + 8, true));
    this.north = degrees((at) => view.getInt32(at, true) + view.getUint8(at + 12));
    this.answers = new Uint16Array(blank.length).map((_, box) => view.getUint16(box * BOX_BYTES + 13, true));
    this.names = names;
  }

  /**
   * What a device at this position would answer.
   * @param {{lat: number, lng: number}} position
   */
  answerAt({ lat, lng }) {
    const { south, west, north, east } = this;
    const box = south.findIndex((_, n) => south[n] <= lat && lat < north[n] && west[n] <= lng && lng < east[n]);
    return box < 0 ? "Outside" : `No. ${this.answers[box] + 1}: ${this.names[this.answers[box]]}`;
  }

  /** Two corners around every tile, across the antimeridian if that is narrower. */
  get corners() {
    if (!this.answers.length) return null;
    /** @param {Float64Array} values */
    const least = (values) => values.reduce((a, b) => Math.min(a, b));
    /** @param {Float64Array} values */
    const most = (values) => values.reduce((a, b) => Math.max(a, b));
    const [plain, turned] = [0, 360].map((turn) => {
      /** @param {Float64Array} side */
      const moved = (side) => side.map((value, box) => value + (this.west[box] < 0 ? turn : 0));
      return [least(moved(this.west)), most(moved(this.east))];
    });
    const [west, east] = turned[1] - turned[0] < plain[1] - plain[0] - 1 ? turned : plain;
    return [
      [least(this.south), west],
      [most(this.north), east],
    ];
  }
}
