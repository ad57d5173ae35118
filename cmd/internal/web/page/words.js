// How the page writes numbers and states.

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const byName = new Intl.Collator("en", { numeric: true }).compare;

export const distanceText = distance => distance === Infinity ? "∞" : `${distance ?? ""}`;

const rounded = value => +value.toPrecision(3);

export function rateText(bitsPerSecond) {
  const [size, unit] = [[1e9, "Gbit/s"], [1e6, "Mbit/s"]].find(([least]) => bitsPerSecond >= least) ?? [1e3, "kbit/s"];
  return `${rounded(bitsPerSecond / size)} ${unit}`;
}

export const timeText = milliseconds => milliseconds < 1000 ? `${rounded(milliseconds)} ms` : `${rounded(milliseconds / 1000)} s`;

// eventText names the event's node, if it has one. A command has none.
export const eventText = event => event.node ? `${event.node}: ${event.text}` : event.text;

// linkState names a cut in one direction, and a link that spanning tree blocks.
// direction writes the way from one of its ends.
export function linkState({ up, state, ends }, direction = side => `${ends[side].node} → ${ends[1 - side].node}`) {
  const side = ends.findIndex((end, i) => end.cut && !ends[1 - i].cut);
  if (!up) return side < 0 ? state : `cut ${direction(side)}`;
  return ends.some(end => end.port === "blocking") ? "blocked" : state;
}

// nodeFault is what is wrong with a node itself, if anything.
export function nodeFault({ state, program }) {
  if (state !== "running") return state;
  return program?.state === "failed" ? "program failed" : "";
}
