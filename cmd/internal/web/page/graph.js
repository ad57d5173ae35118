// The drawing of the network. The server gives its geometry.

import { svg, setAttribute, setText } from "./dom.js";
import { Viewport } from "./viewport.js";

// Beyond this many nodes, Tab passes the graph by; the lists in the header reach everything.
const mostTabStops = 60;

const names = flags => Object.keys(flags).filter(name => flags[name]).join(" ");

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
        svg("rect", { x: -node.width / 2, y: -15, width: node.width, height: 30, rx: node.host ? 3 : 15 }),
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

  // hops holds, by node, the forwarding to draw: a whole tree, or one path.
  update(status, picked, hops) {
    const senders = new Map();
    for (const [node, hop] of hops) senders.set(hop.link, [...senders.get(hop.link) ?? [], node]);
    this.links.forEach((drawn, index) => {
      const link = status.links[index], from = senders.get(index) ?? [];
      const wrong = from.some(node => hops.get(node).problem), text = link.up ? `${link.cost}` : `${link.cost} (${link.state})`;
      setAttribute(drawn.group, "class", names({ link: true, fault: !link.up, route: from.length, wrong, picked: picked.link === index }));
      setAttribute(drawn.arrow, "d", from.map(node => this.#arrow(index, node)).join(""));
      setText(drawn.title, `${link.ends[0].node} ${link.ends[1].node}: ${text}`);
      if (!drawn.cost) return;
      setText(drawn.cost, text);
      setAttribute(drawn.cost, "class", names({ cost: true, fault: !link.up }));
    });
    this.nodes.forEach((drawn, index) => {
      const { state } = status.nodes[index], fault = state !== "running", problem = hops.get(index)?.problem;
      setAttribute(drawn.group, "class", names({
        node: true, fault, wrong: problem, route: picked.nodes.length === 2 && hops.has(index), picked: picked.nodes.includes(index),
      }));
      setText(drawn.mark, fault ? state : problem?.replace("-", " ") ?? "");
    });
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
