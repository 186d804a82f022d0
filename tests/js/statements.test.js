// Statements against the shared vectors, in a runtime without WebCrypto, TextDecoder or URL.

import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { configure } from "../../frontend/client/platform.js";
import { sha512 } from "../../frontend/client/sha512.js";
import { admit } from "../../frontend/client/statements.js";

const { device, says, statements } = JSON.parse(readFileSync(new URL("../vectors/witness.json", import.meta.url)));
const base64 = (hex) => Buffer.from(hex, "hex").toString("base64");

test("SHA-512 is OpenSSL's, at every length around the ends of a block", () => {
  for (const length of [0, 3, 110, 111, 112, 113, 127, 128, 129, 239, 240, 256, 4096]) {
    const bytes = randomBytes(length);
    assert.deepEqual(Buffer.from(sha512(bytes)), createHash("sha512").update(bytes).digest());
  }
});

for (const vector of statements) {
  test(`a statement: ${vector.name}`, async (t) => {
    const { key, origin, set_id: setId, audience, version, sha256, salt, after, now } = { ...device, ...vector };
    for (const name of ["crypto", "TextDecoder", "TextEncoder", "URL", "atob"]) {
      const was = Object.getOwnPropertyDescriptor(globalThis, name);
      delete globalThis[name];
      t.after(() => Object.defineProperty(globalThis, name, was));
    }
    configure({ sha256: (bytes) => createHash("sha256").update(bytes).digest() });
    t.mock.method(Date, "now", () => 1000 * now);
    const filter = { version, digest: sha256, salt: base64(salt), statement: base64(vector.statement) };
    const judged = admit({ key: base64(key), provider: origin, set: { setId, audience } }, filter, after);
    if (vector.refused) return assert.rejects(judged, { name: "DeviceError", message: new RegExp(vector.refused) });
    const read = await judged;
    const expected = [says.name, says.audience, says.least_interval, says.max_accuracy];
    assert.deepEqual([read.name, read.audience, read.leastInterval, read.maxAccuracy], expected);
  });
}
