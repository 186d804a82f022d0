// What the server sends to the live map, and what its modules pass each other.

/**
 * @typedef {{ x: number, y: number }} Point In pixels.
 * @typedef {{ left: number, top: number, right: number, bottom: number }} Box
 *
 * @typedef {object} Area
 * @property {number} id
 * @property {string} name
 * @property {string} colour
 * @property {{ type: string, coordinates: any[], radius?: number }} outline GeoJSON. A Point has a radius in metres.
 * @property {[number, number] | null} anchor The longitude and latitude of a point inside it.
 *
 * @typedef {Pick<Area, "id" | "name" | "colour"> & Partial<Area>} Named An area, which may be deleted.
 * @typedef {Record<number, number>} Counts By area. An area that is missing has none.
 * @typedef {Record<number, string>} Closed By area, as "closed until 08:00". An area that is missing is open.
 * @typedef {[number[], number][]} Overlaps Combinations of areas, and how many devices are in all of one.
 * @typedef {{ id: number, name: string, note: string, mark: string }} Device
 * @typedef {{ id: number, kind: string, parts: { text: string, device?: number, area?: number }[] }} Happening
 * @typedef {{ level: string, text: string, url?: string }} Problem
 * @typedef {{ area: boolean, device: boolean, arrival: boolean, hint: string, device_id: number | null }} Checklist
 *
 * @typedef {object} Now
 * @property {Overlaps} overlaps
 * @property {Record<string, number>} totals
 * @property {number} occupied
 * @property {{ area: number, count: number, devices: Device[] }[] | null} inside
 * @property {Record<string, Device[]>} outside
 *
 * @typedef {object} Figures What the map shows.
 * @property {Counts} counts
 * @property {Overlaps} overlaps
 * @property {Closed} closed
 * @property {boolean} hits Whether the counts are of hits, and not of devices.
 * @property {number | null} chosen
 *
 * @typedef {object} Links Where names lead.
 * @property {Map<number, Area>} areas
 * @property {Closed} closed
 * @property {string} devices The address of the list of devices.
 * @property {string} history The address of the list of visits and events.
 * @property {(id: number) => void} choose
 */

export {};
