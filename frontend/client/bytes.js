// Bytes, big-endian integers and randomness. Every random value comes from the operating system.

export const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
export const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
export const toBase64 = (bytes) => btoa(String.fromCharCode(...bytes));
export const fromBase64 = (text) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
export const toInteger = (bytes) => BigInt(`0x0${toHex(bytes)}`);
export const fromInteger = (integer, width) => fromHex(integer.toString(16).padStart(2 * width, "0"));
export const bitLength = (integer) => (integer ? integer.toString(2).length : 0);
export const randomBytes = (count) => crypto.getRandomValues(new Uint8Array(count));
export const sha256 = async (bytes) => new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));

/** Uniform over 0 to bound - 1. A draw past the bound is thrown away: reducing it would bias it. */
export function randomBelow(bound) {
  const bits = bitLength(bound);
  for (;;) {
    const drawn = BigInt.asUintN(bits, toInteger(randomBytes(Math.ceil(bits / 8))));
    if (drawn < bound) return drawn;
  }
}

export function shuffled(items) {
  const left = [...items];
  return items.map(() => left.splice(Number(randomBelow(BigInt(left.length))), 1)[0]);
}
