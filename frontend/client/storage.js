// A device's durable state: named values and the queue of finished reports and queries.
//
// Each call is one transaction, and a queue number is never used twice. Nothing stored holds a
// position, but a waiting query and the salt together give a cell. Any object with
// MemoryStorage's methods can stand in for these.

import { DeviceError } from "./errors.js";

export class MemoryStorage {
  #state = new Map();
  #queue = new Map();
  #last = 0;

  async get(name) {
    return this.#state.get(name);
  }

  async set(values) {
    for (const [name, value] of Object.entries(values)) this.#state.set(name, value);
  }

  /** Discards all values and the queue, and keeps these values instead. */
  async reset(values = {}) {
    this.#state = new Map(Object.entries(values));
    this.#queue.clear();
  }

  async push(report) {
    this.#queue.set(++this.#last, report);
  }

  /** Up to `count` of {number, report}, with numbers above `after`. */
  async oldest(count, after) {
    const later = [...this.#queue].filter(([number]) => number > after);
    return later.slice(0, count).map(([number, report]) => ({ number, report }));
  }

  async remove(numbers) {
    for (const number of numbers) this.#queue.delete(number);
  }

  async queued() {
    return this.#queue.size;
  }
}

export class IndexedDBStorage {
  #name;

  constructor(name = "sbfweb-device") {
    this.#name = name;
  }

  get = (name) => this.#run("readonly", (state) => state.get(name));
  set = (values) => this.#run("readwrite", (state) => putAll(state, values));
  push = (report) => this.#run("readwrite", (_, queue) => queue.add({ report }));
  oldest = (count, after) => this.#run("readonly", (_, queue) => queue.getAll(IDBKeyRange.lowerBound(after, true), count));
  remove = (numbers) => this.#run("readwrite", (_, queue) => numbers.forEach((number) => queue.delete(number)));
  queued = () => this.#run("readonly", (_, queue) => queue.count());

  reset(values = {}) {
    return this.#run("readwrite", (state, queue) => {
      state.clear();
      queue.clear();
      putAll(state, values);
    });
  }

  /** Connects anew each time, since a phone may drop the connection of a page that sleeps. */
  async #run(mode, work) {
    let database;
    try {
      database = await connect(this.#name);
      return await transact(database, mode, work);
    } catch (error) {
      throw new DeviceError(`This browser's storage cannot be used (${error?.name}). Free some space, and let this site store data.`);
    } finally {
      database?.close();
    }
  }
}

function putAll(state, values) {
  for (const [name, value] of Object.entries(values)) state.put(value, name);
}

function connect(name) {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name, 1);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("state");
      request.result.createObjectStore("queue", { keyPath: "number", autoIncrement: true });
    };
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function transact(database, mode, work) {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(["state", "queue"], mode);
    const request = work(transaction.objectStore("state"), transaction.objectStore("queue"));
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(transaction.error);
  });
}
