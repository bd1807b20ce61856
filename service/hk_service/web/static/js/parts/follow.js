// Following a job as it runs.

import { jobPath, json } from "../api.js";

/** Returns a function that gives the job's status and result. It fetches a result only if there is a new one. */
export function follow(id, signal) {
  let version, result;
  return async () => {
    const job = await json(jobPath(id), { signal });
    const now = `${job.state} ${job.samples_done} ${job.samples}`;
    if (now !== version) result = await json(jobPath(id, "/result"), { signal });
    version = now;
    return { job, result };
  };
}
