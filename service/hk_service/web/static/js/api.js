// Requests to the service, and the token that goes with them.

const KEY = "herman-kluk token";

export const token = {
  get: () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY),
  set: (value, lasting) => (lasting ? localStorage : sessionStorage).setItem(KEY, value),
  clear: () => [sessionStorage, localStorage].forEach((storage) => storage.removeItem(KEY)),
};

export class Refusal extends Error {
  constructor(status, { detail, problems = [] }) {
    super(detail);
    Object.assign(this, { status, problems });
  }
}

/** The response, or a Refusal, whose status is 0 if nothing answered. Paths are relative, for proxies. */
export async function request(path, { method = "GET", body, format = "json", signal, bearer } = {}) {
  const headers = {};
  const credential = bearer ?? token.get();
  if (credential) headers.Authorization = `Bearer ${credential}`;
  if (method === "POST") headers["Content-Type"] = `application/${format}`;
  let response;
  try {
    response = await fetch(path, { method, headers, body, signal, cache: "no-store" });
  } catch (error) {
    throw signal?.aborted ? error : new Refusal(0, { detail: "The service does not answer" });
  }
  if (response.ok) return response;
  if (response.status === 401 && !bearer) dispatchEvent(new Event("signed-out"));
  const fallback = { detail: `The service answered with status ${response.status}` };
  throw new Refusal(response.status, await response.json().catch(() => fallback));
}

export async function json(path, options) {
  return (await request(path, options)).json();
}

export function jobPath(id, rest = "") {
  return `v1/jobs/${encodeURIComponent(id)}${rest}`;
}

/** The labels and units of some jobs in one picture. */
export const legendOf = (ids, signal) => json(`v1/legend?${new URLSearchParams(ids.map((id) => ["job", id]))}`, { signal });

/** The whole id of the one job that begins with `id`; otherwise `id` itself. */
export async function wholeId(id, signal) {
  if (!/^[0-9a-f]{4,15}$/.test(id)) return id;
  const matches = [];
  for (let query = ""; query != null; ) {
    const { jobs, next } = await json(`v1/jobs?limit=500${query}`, { signal });
    matches.push(...jobs.filter((job) => job.id.startsWith(id)));
    query = next && `&cursor=${next}`;
  }
  return matches.length === 1 ? matches[0].id : id;
}

/** A job's spec as readable JSON, without the keys that are not set. */
export async function specText(id, signal) {
  const raw = await (await request(jobPath(id, "/spec"), { signal })).text();
  // JavaScript would round a seed above 2^53. The service reads one in quotes as well.
  const exact = raw.replace(/"seed": ?(\d+)/, (all, seed) => (Number.isSafeInteger(+seed) ? all : `"seed":"${seed}"`));
  const unset = (value) => value === null || (value.constructor === Object && !Object.keys(value).length);
  const spec = JSON.parse(exact, (_, value) => (unset(value) ? undefined : value));
  const numberList = /\[\n[-+.,\de\s]+\]/g;
  return JSON.stringify(spec, null, 2).replace(numberList, (list) => `[${JSON.parse(list).join(", ")}]`);
}
