// The Web Worker's side of answering.js. It answers calls in the order that they came.

import { Arithmetic } from "./arithmetic.js";

const arithmetic = new Arithmetic();
self.onmessage = ({ data: [method, ...values] }) => self.postMessage(arithmetic[method](...values));
