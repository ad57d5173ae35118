// What the side panel says of the picked nodes, of problems and of events.

import { $, html, setChildren, setText } from "./dom.js";
import { firstPath } from "./routes.js";
import { kindOf } from "./shapes.js";
import { eventText } from "./words.js";

const mostProblems = 3, mostEvents = 200, mostHops = 14;

function describePath({ status, picked, tree, hops, echo }) {
  const [from, to] = picked.nodes, first = tree[from];
  if (!first) return "Reading the routes…";
  const names = firstPath(tree, from).map(node => status.nodes[node].name), count = names.length - 1;
  if (count > mostHops) names.splice(4, count - 7, `(${count - 7}\u00a0more)`);
  const shared = [...hops.values()].some(hop => hop.hops?.length > 1) ? ", among others" : "";
  const fate = first.delivers ? `cost ${first.cost}` : first.problem?.replace("-", " ") ?? `no route to ${status.nodes[to].name}`;
  const trip = !echo ? "" : echo.reached ? `, round trip ${(echo.rtt_ns / 1e6).toFixed(2)} ms` : `; ping: ${echo.failure}`;
  return `${names.join(" → ")}${shared}\n${fate}${trip}`;
}

function describeProgram({ state, exit_status: code, signal }) {
  if (state !== "failed") return `its program is ${state}`;
  if (signal) return `its program has failed with ${signal}`;
  return code === undefined ? "its program has failed" : `its program has failed with status ${code}`;
}

function describeNode(node, drawn) {
  const where = drawn.switch ? drawn.subnet ?? "no subnet" : node.address || "no address from emu";
  return [
    [drawn.label !== node.name && node.name, kindOf({ ...drawn, container: false }), where, node.state].filter(Boolean).join(", "),
    node.machine && `on the machine ${node.machine}`,
    node.container && `in the container ${node.container.name}`,
    node.guest && `attached from ${node.guest}`,
    node.program && describeProgram(node.program),
  ].filter(Boolean).join("\n");
}

export function showPicked(scene, view) {
  const { nodes } = view.picked;
  $("picked").hidden = !nodes.length;
  if (!nodes.length) return;
  setText($("title"), nodes.map(node => scene.nodes[node].label).join(" to "));
  setText($("summary"), nodes.length === 2 ? describePath(view) : describeNode(view.status.nodes[nodes[0]], scene.nodes[nodes[0]]));
}

export function showProblems({ problems = [], problem_count: count }) {
  const texts = problems.slice(0, mostProblems).map(problem => problem.text);
  if (count > mostProblems) texts.push(`and ${(count - mostProblems).toLocaleString("en")} more`);
  $("problems").hidden = !texts.length;
  setChildren($("problem-list"), texts, all => all.map(text => html("li", {}, text)));
}

// showEvents hides the list if it is given none.
export function showEvents(events) {
  $("log").hidden = !events;
  if (!events) return;
  const clock = time => new Date(time).toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 });
  setChildren($("events"), events.slice(-mostEvents).reverse(), latest => latest.map(event =>
    html("li", { class: event.kind }, html("time", {}, clock(event.time)), eventText(event))));
}
