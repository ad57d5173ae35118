// The last convergence toward one destination, as the daemons' events tell it.

import { eventText } from "./words.js";

// An episode ends after so long a quiet, which is more than RIP's usual interval. All times are in milliseconds.
const longestQuiet = 35_000;
// A change of a link or a neighbour begins a new episode only after so long a quiet.
const quietBefore = { "link-down": 1000, "link-up": 1000, "neighbour-down": 5000, "neighbour-up": 5000 };

// timeOf keeps the microseconds, which Date drops.
const timeOf = ({ time }) => Date.parse(time) + +`0.${time.match(/\.\d{3}(\d+)/)?.[1] ?? 0}`;

const isRoute = event => !event.from_kernel && (event.kind === "route" || event.kind === "unreachable");
const isCommand = event => event.kind === "note" && !event.node;
const distanceOf = event => event.kind === "route" ? event.cost ?? 0 : Infinity;

// lastEpisode returns the index at which it begins.
function lastEpisode(events) {
  let start = 0;
  events.forEach((event, i) => {
    const previous = events[i - 1], quiet = previous ? timeOf(event) - timeOf(previous) : 0;
    // A silent fault may take some intervals to be noticed.
    const needed = previous && isCommand(previous) ? longestQuiet : quietBefore[event.kind] ?? longestQuiet;
    if (isCommand(event) || quiet > needed) start = i;
  });
  return start;
}

// History holds an episode's steps: first its cause, and then each change of a route.
export class History {
  // tree is the forwarding now, and earlier a {tree, events} from when the destination was picked.
  constructor({ status, scene, events: all, tree, earlier, kernelRouters }, destination) {
    Object.assign(this, { status, scene, tree, destination, index: new Map(status.nodes.map((node, i) => [node.name, i])) });
    const events = all.filter(event => isRoute(event) ? this.index.has(event.node) : isCommand(event) || event.kind in quietBefore);
    const start = lastEpisode(events), changes = events.slice(start).filter(isRoute);
    this.cause = events[start];
    this.steps = changes.map(event => ({ event, node: this.index.get(event.node), time: timeOf(event) - timeOf(this.cause), distance: distanceOf(event) }));
    this.isStart = start === 0 && this.cause?.kind === "link-up";
    this.countToInfinity = all.find(event => event.kind === "count-to-infinity" && this.cause &&
      event.destination === status.nodes[destination].name && timeOf(event) >= timeOf(this.cause));

    // Each router that changes begins with its last route on record, or else with the one that was seen.
    const recorded = new Map(events.slice(0, start).filter(isRoute).map(event => [event.node, event]));
    const wasSeen = this.cause && earlier && (!earlier.events.length || timeOf(earlier.events.at(-1)) < timeOf(this.cause));
    this.before = new Map(this.steps.map(({ node, event }) => {
      if (recorded.has(event.node)) return [node, this.#routeOf(recorded.get(event.node))];
      if (wasSeen) return [node, { ...earlier.tree[node], distance: earlier.tree[node].delivers ? earlier.tree[node].cost : Infinity }];
      return [node, { distance: this.isStart ? Infinity : undefined }];
    }));
    const last = new Map(events.filter(isRoute).map(event => [event.node, distanceOf(event)]));
    // A router's own distance may differ from that of its path, as it does during a count.
    this.distances = tree.map((hop, node) => {
      const { name, kind, state, manual } = status.nodes[node];
      if (kind !== "router" || state !== "running" || manual && !hop.delivers) return undefined;
      if (!status.converged && !kernelRouters.has(name) && last.has(name)) return last.get(name);
      return hop.delivers ? hop.cost : Infinity;
    });
  }

  get causeText() {
    if (this.isStart) return "the lab starts";
    return eventText(this.cause);
  }

  #routeOf(event) {
    const distance = distanceOf(event), from = this.index.get(event.node), node = this.index.get(event.neighbour);
    const link = this.status.links.findIndex(({ ends }) => ends.some(end => end.node === event.node && end.interface === event.interface));
    if (distance === Infinity || link < 0 || node === undefined) return { distance };
    // Across a LAN, the way goes on from the switch.
    const far = this.scene.links[link].ends.find(end => end !== from);
    const onward = far === node ? -1 : this.scene.links.findIndex(({ ends }) => ends.includes(far) && ends.includes(node));
    return { distance, hops: [{ link, node }], steps: [{ from, link }, ...onward < 0 ? [] : [{ from: far, link: onward }]] };
  }

  // after returns the {tree, distances} after so many steps.
  after(count) {
    const latest = new Map(this.steps.slice(0, count).map(step => [step.node, step.event]));
    const distances = [...this.distances], tree = this.tree.map(({ hops, steps }) => ({ hops, steps }));
    for (const [node, first] of this.before) {
      const { distance, hops, steps } = latest.has(node) ? this.#routeOf(latest.get(node)) : first;
      tree[node] = { hops, steps };
      distances[node] = distance;
    }
    tree.forEach((hop, node) => Object.assign(hop, this.#follow(tree, node)));
    return { tree, distances };
  }

  // #follow says what becomes of a node's packets.
  #follow(tree, from) {
    const seen = new Set();
    let cost = 0;
    for (let at = from; at !== this.destination; at = tree[at].hops[0].node) {
      if (seen.has(at)) return { problem: "loop" };
      if (!tree[at].hops) return { problem: at === from ? undefined : "black-hole" };
      const link = this.status.links[tree[at].hops[0].link];
      if (!link.up) return { problem: "black-hole" };
      seen.add(at);
      cost += link.cost;
    }
    return { delivers: true, cost: +cost.toFixed(2) };
  }
}
