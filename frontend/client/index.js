// The public surface. Every other module of this folder may change without notice.

export { Device } from "./device.js";
export { DeviceError, NoFilterYet, TokenRefused, Unavailable } from "./errors.js";
export { IndexedDBStorage, MemoryStorage } from "./storage.js";
