// The traits of the methods, from the service's own table. Views ask here, and compare no names.

import { json } from "./api.js";

let methods = {};

export async function loadKinds() {
  ({ methods } = await json("static/kinds.json"));
}

/** A job may be from a later release, whose method this service does not know. */
export const method = (name) => methods[name] ?? { title: name, summary: "", sampled: true };
