// The masses, widths and periods that the check worked out, for the user to hold against what they meant.

import { el } from "../dom.js";

export const scaleList = ({ lines }) => el("dl.scales", lines.map(({ label, text }) => [el("dt", label), el("dd", text)]));
