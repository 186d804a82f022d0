// Spans are in seconds, accuracies in metres, and moments in milliseconds as `Date.now()` gives them.

/** What an app passes in where its runtime lacks it. */
export interface Platform {
  /** Fills the array from the operating system's secure source, before it returns. */
  getRandomValues?: (bytes: Uint8Array<ArrayBuffer>) => unknown;
  sha256?: (bytes: Uint8Array<ArrayBuffer>) => ArrayBuffer | Uint8Array | Promise<ArrayBuffer | Uint8Array>;
  /** A timer that runs in the background. */
  setTimeout?: (action: () => void, milliseconds: number) => any;
  clearTimeout?: (timer: any) => void;
}

export function configure(platform: Platform): void;

export interface Relay {
  name: string;
  url: string;
}

/** As a witness gives it at `/api/v1/witness`. */
export interface Witness {
  /** In base64. */
  key: string;
  name: string;
  /** The address of the one provider that it serves. */
  provider: string;
  /** Its own address, if that is known. Show it to the owner. */
  url?: string;
}

/** A witness, and what it signed about one filter of a set. */
export interface Witnessed extends Witness {
  setId: number;
  areaSet: string;
  /** Whose devices the set is for. */
  audience: string;
  leastInterval: number;
  maxAccuracy: number;
  version: number;
  /** No report is made while the device's clock is outside these two. */
  validFrom: number;
  expiresAt: number;
}

export interface Terms {
  suite: string;
  /** In degrees. */
  cellSize: number;
  relay?: Relay;
  /** Only if a witness is pinned, and its statement has been verified. */
  witness?: Witnessed;
}

export interface Limits {
  maxFilterBytes: number;
  minFilterInterval: number;
  minReportInterval: number;
}

/** What the provider says of itself. A text that it left out is empty. */
export interface Provider {
  organisation: string;
  purpose: string;
  contact: string;
  retentionDays: number | null;
}

export interface Invitation {
  server: string;
  device: string;
  areaSet: string;
  /** Null if the server was too old to say. */
  provider: Provider | null;
  terms: Terms;
  reportInterval: number;
  maxAccuracy: number;
  /** Only for a join link, which many people use, and whose owners name their own devices. */
  join?: { needsApproval: boolean };
  /** From `preview` without a witness, if the provider says that the set has one. Nothing checks that. */
  claimedWitness?: { name: string; url: string };
}

export interface Status extends Omit<Invitation, "claimedWitness"> {
  /** It joined by a link that needs approval, and had none when the server was last asked. */
  awaitingApproval?: boolean;
  /** The server's terms, if they need the owner's consent. */
  changedTerms: Terms | null;
  relay: Relay | null;
  limits: Limits;
  /** The version of the filter in use. */
  filter: number | null;
  queued: number;
  lastSent: { at: number; report: Record<string, unknown> } | null;
}

export interface Position {
  latitude: number;
  longitude: number;
  accuracy?: number | null;
  /** When it was measured. Only `wake` reads it. */
  timestamp?: number;
}

export interface Result {
  sent: number;
  queued: number;
  refused: number;
  /** Sentences that are fit to show. */
  problems: string[];
  passedOver?: "held" | "skipped";
}

export interface WakeResult extends Result {
  /** Whether this wake-up made a report, sent or not. */
  reported: boolean;
  /** Whether it gave way to another wake-up. */
  busy: boolean;
}

export interface Connection {
  fetch?: (url: string, options: any) => Promise<any>;
}

export interface Enrolling extends Connection {
  /** The witness to pin: its address, or what it gives there. A link at `/witnessed` names one itself. */
  witness?: string | Witness;
}

export interface Stoppable {
  signal?: AbortSignal;
}

type Located = Position | readonly [number, number] | null | undefined;

export class Device {
  private constructor();
  /** What enrolling would mean. The link stays good. */
  static preview(link: string, options?: Enrolling): Promise<Invitation>;
  /** Spends the link. `terms` are those that the owner was shown; `force` replaces a device; `name` is for a join link. */
  static enrol(
    link: string,
    storage: DeviceStorage,
    options?: Enrolling & { terms?: Terms; limits?: Partial<Limits>; force?: boolean; name?: string },
  ): Promise<Device>;
  static open(storage: DeviceStorage, options?: Connection): Promise<Device | null>;
  /** Does all that one wake-up needs, and returns within `budget`. */
  wake(position?: Position | null, options?: Stoppable & { budget?: number }): Promise<WakeResult>;
  /** Reports at once. Call it on a clock, never on movement. */
  report(
    lat: number,
    lon: number,
    options?: Stoppable & { accuracy?: number | null; observedAt?: Date; wait?: number; delay?: number },
  ): Promise<Result>;
  /** Reports at every tick until the signal aborts. */
  run(
    locate: () => Located | Promise<Located>,
    options?: Stoppable & { onResult?: (result: Result) => unknown },
  ): Promise<void>;
  flush(options?: Stoppable): Promise<Result>;
  refresh(options?: Stoppable): Promise<void>;
  /** Uses no network. */
  status(): Promise<Status>;
  consent(terms: Terms): Promise<void>;
  setLimits(limits: Partial<Limits>): Promise<void>;
  close(): void;
}

export class DeviceError extends Error {}
/** The server does not know this device. Trying again will not help. */
export class TokenRefused extends DeviceError {}
export class Unavailable extends DeviceError {}
export class NoFilterYet extends Unavailable {}

/** Each call must be atomic, and values may hold a `Uint8Array`. */
export interface DeviceStorage {
  get(name: string): Promise<any>;
  set(values: Record<string, unknown>): Promise<unknown>;
  reset(values?: Record<string, unknown>): Promise<unknown>;
  push(report: unknown): Promise<unknown>;
  oldest(count: number, after: number): Promise<{ number: number; report: any }[]>;
  remove(numbers: number[]): Promise<unknown>;
  queued(): Promise<number>;
}

/** Such as AsyncStorage or localStorage. Each method may answer at once or with a promise. */
export interface StringStore {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

export const MemoryStorage: new () => DeviceStorage;
export type MemoryStorage = DeviceStorage;
export const IndexedDBStorage: new (name?: string) => DeviceStorage;
export type IndexedDBStorage = DeviceStorage;
export const KeyValueStorage: new (
  store: StringStore,
  options?: { name?: string; maxValueLength?: number },
) => DeviceStorage;
export type KeyValueStorage = DeviceStorage;
