import { json, token } from "../api.js";
import { checkbox, el, fill, heading, notice } from "../dom.js";

export function signInView(signedIn) {
  const input = el("input", { type: "password", required: true, autocomplete: "current-password" });
  const lasting = checkbox("Stay signed in on this computer");
  const failure = el("div", { role: "alert" });

  async function onsubmit(event) {
    event.preventDefault();
    const bearer = input.value.trim();
    try {
      if (!/^[!-~]+$/.test(bearer)) throw new Error("a token has no spaces or special characters");
      const user = await json("v1/me", { bearer });
      token.set(bearer, lasting.control.checked);
      signedIn(user);
    } catch (error) {
      fill(failure, notice("bad", error.message));
    }
  }

  queueMicrotask(() => input.focus());
  return el(
    "form.card.sign-in",
    { onsubmit },
    heading("Sign in"),
    el("p.muted", "Whoever runs this service makes your token with ", el("code", "hk user add NAME"), "."),
    el("label.field", "Token", input),
    lasting,
    failure,
    el("button.primary", "Sign in"),
  );
}
