// Who is signed in, and which view the address names.

import { json, token } from "./api.js";
import { el, fill } from "./dom.js";
import { loadKinds } from "./kinds.js";
import { poll, showTrouble } from "./poll.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { newJobView } from "./views/new_job.js";
import { overlayView } from "./views/overlay.js";
import { signInView } from "./views/sign_in.js";
import { workersView } from "./views/workers.js";

// A view takes an AbortSignal, which tells it to stop, and the rest of the address. It returns its elements.
const VIEWS = new Map([
  ["jobs", (signal, id) => (id ? jobView(signal, id) : jobsView(signal))],
  ["overlay", overlayView],
  ["new", newJobView],
  ["workers", workersView],
]);

let user = null;
let current = new AbortController();

function show(view) {
  current.abort();
  current = new AbortController();
  showTrouble(null);
  fill(document.querySelector("main"), view(current.signal));
  scrollTo(0, 0);
}

function route() {
  if (!user) return;
  const [, name, rest] = location.hash.split("/");
  const known = VIEWS.has(name) ? name : "jobs";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${known === "overlay" ? "jobs" : known}` ? "page" : null;
  }
  show((signal) => VIEWS.get(known)(signal, rest));
}

function setUser(found) {
  user = found;
  const signOut = el("button.quiet", { onclick: () => dispatchEvent(new Event("signed-out")) }, "Sign out");
  const name = user && el("span.muted", user.open ? "No accounts" : user.name + (user.admin ? " (admin)" : ""));
  fill(document.getElementById("account"), name, user && !user.open && signOut);
  if (user) route();
  else show(() => signInView(setUser));
}

addEventListener("hashchange", route);
addEventListener("signed-out", () => {
  token.clear();
  setUser(null);
});
poll(async () => {
  await loadKinds();
  setUser(await json("v1/me"));
}, current.signal);
