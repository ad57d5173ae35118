// The drawing of the network. The server gives its geometry.

import { svg, setAttribute, setText } from "./dom.js";
import { Viewport } from "./viewport.js";

// Beyond this many nodes, Tab passes the graph by; the lists in the header reach everything.
const mostTabStops = 60;

const names = flags => Object.keys(flags).filter(name => flags[name]).join(" ");

// linkState names a cut in one direction, and a link that spanning tree blocks.
// direction writes the way from one of its ends.
export function linkState({ up, state, ends }, direction = side => `${ends[side].node} → ${ends[1 - side].node}`) {
  const side = ends.findIndex((end, i) => end.cut && !ends[1 - i].cut);
  if (!up) return side < 0 ? state : `cut ${direction(side)}`;
  return ends.some(end => end.port === "blocking") ? "blocked" : state;
}

// shape is round for a router, square for a host and a hexagon for a switch.
function shape(node) {
  const x = node.width / 2;
  if (node.switch) return svg("polygon", { points: `${-x},0 ${10 - x},-15 ${x - 10},-15 ${x},0 ${x - 10},15 ${10 - x},15` });
  return svg("rect", { x: -x, y: -15, width: node.width, height: 30, rx: node.host ? 3 : 15 });
}

export class Graph {
  // pick is called with {node} or {link}, an index, or with {} for the background.
  constructor(frame, pick) {
    this.content = frame.appendChild(svg("g", {}));
    this.view = new Viewport(frame, this.content);
    const target = event => {
      const { node, link } = event.target.closest(".node, .link")?.dataset ?? {};
      return node ? { node: +node } : link ? { link: +link } : {};
    };
    frame.addEventListener("click", event => this.view.dragged || pick(target(event)));
    frame.addEventListener("keydown", event => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      pick(target(event));
    });
  }

  build(scene) {
    const button = label => ({ role: "button", "aria-label": label, ...(scene.nodes.length <= mostTabStops && { tabindex: 0 }) });
    this.scene = scene;
    this.links = scene.links.map((link, index) => {
      const [a, b] = link.ends.map(end => scene.nodes[end]);
      const d = `M${a.x} ${a.y}Q${link.control.x} ${link.control.y} ${b.x} ${b.y}`, arrow = svg("path", { class: "arrow" });
      const title = svg("title", {}), cost = link.cost_at && svg("text", { ...link.cost_at });
      const group = svg("g", { "data-link": index, ...button(`link ${a.name} ${b.name}`) },
        title, svg("path", { class: "reach", d }), svg("path", { class: "wire", d }), arrow);
      return { group, title, arrow, cost };
    });
    this.nodes = scene.nodes.map((node, index) => {
      const mark = svg("text", { class: "mark", y: -24 });
      const group = svg("g", { "data-node": index, transform: `translate(${node.x} ${node.y})`, ...button(node.label) },
        svg("title", {}, node.label === node.name ? node.name : `${node.label} (${node.name})`),
        shape(node),
        svg("text", { class: "caption" }, node.caption), mark);
      return { group, mark };
    });
    this.content.replaceChildren(
      svg("g", {}, ...this.links.map(link => link.group)),
      svg("g", { class: "costs" }, ...this.links.flatMap(link => link.cost ?? [])),
      svg("g", {}, ...this.nodes.map(node => node.group)));
    this.view.size = scene;
    if (this.view.fitted) this.view.fit();
  }

  // hops holds, by node, the forwarding to draw: a whole tree, or the paths between two.
  update(status, picked, hops) {
    const senders = new Map();
    const crossed = new Set(hops.keys()), wrongLinks = new Set();
    for (const hop of hops.values()) {
      for (const { from, link } of hop.steps ?? []) {
        senders.set(link, (senders.get(link) ?? new Set()).add(from));
        crossed.add(from);
        if (hop.problem) wrongLinks.add(link);
      }
    }
    this.links.forEach((drawn, index) => {
      const link = status.links[index], from = [...senders.get(index) ?? []], wrong = wrongLinks.has(index);
      const { trunk, directions } = this.scene.links[index], state = linkState(link, side => this.#compass(index, side)), blocked = state === "blocked";
      const text = [!trunk && `${link.cost}`, directions && "⇄", (blocked || !link.up) && `(${state})`].filter(Boolean).join(" ");
      setAttribute(drawn.group, "class", names({ link: true, fault: !link.up, blocked, route: from.length, wrong, picked: picked.link === index }));
      setAttribute(drawn.arrow, "d", from.map(node => this.#arrow(index, node)).join(""));
      setText(drawn.title, `${link.ends[0].node} ${link.ends[1].node}: ${text}\n${directions ?? ""}`.trim());
      if (!drawn.cost) return;
      setText(drawn.cost, text);
      setAttribute(drawn.cost, "class", names({ cost: true, fault: !link.up }));
    });
    this.nodes.forEach((drawn, index) => {
      const { state } = status.nodes[index], fault = state !== "running", problem = hops.get(index)?.problem;
      setAttribute(drawn.group, "class", names({
        node: true, fault, wrong: problem, route: picked.nodes.length === 2 && crossed.has(index), picked: picked.nodes.includes(index),
      }));
      setText(drawn.mark, fault ? state : problem?.replace("-", " ") ?? "");
    });
  }

  // #compass returns the character that points along a link from one of its ends.
  #compass(index, side) {
    const { ends } = this.scene.links[index], from = this.scene.nodes[ends[side]], to = this.scene.nodes[ends[1 - side]];
    return "→↘↓↙←↖↑↗".at(Math.round(Math.atan2(to.y - from.y, to.x - from.x) / (Math.PI / 4)));
  }

  // #arrow points along a link, just clear of the node that sends.
  #arrow(index, sender) {
    const { ends, control } = this.scene.links[index];
    const from = this.scene.nodes[sender], to = this.scene.nodes[ends[0] + ends[1] - sender];
    const at = t => ["x", "y"].map(k => (1 - t) ** 2 * from[k] + 2 * t * (1 - t) * control[k] + t * t * to[k]);
    const covered = ([x, y]) => Math.abs(x - from.x) < from.width / 2 + 3 && Math.abs(y - from.y) < 18;
    let t = 0;
    while (t < 0.9 && covered(at(t))) t += 0.01;
    const [x, y] = at(t), [nextX, nextY] = at(t + 0.02), length = Math.hypot(nextX - x, nextY - y) || 1;
    const dx = (nextX - x) / length, dy = (nextY - y) / length;
    return `M${x + 14 * dx} ${y + 14 * dy}L${x - 7 * dy} ${y + 7 * dx}L${x + 7 * dy} ${y - 7 * dx}Z`;
  }
}
