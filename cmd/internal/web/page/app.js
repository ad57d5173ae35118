// Keeps a model of the lab up to date, and shows it.

import { call, repeat, sleep } from "./api.js";
import { Controls } from "./controls.js";
import { $, html, setText } from "./dom.js";
import { Graph } from "./graph.js";
import { History } from "./history.js";
import { loadsBetween } from "./load.js";
import { travel } from "./packet.js";
import { showEvents, showPicked, showProblems } from "./panel.js";
import { Replay } from "./replay.js";
import { firstSteps, hopsToDraw } from "./routes.js";
import { Table } from "./table.js";
import { connectToolbar, showToolbar } from "./toolbar.js";
import { byName } from "./words.js";

// model is all that the page knows. Beside the server's replies, it comes to hold:
//   stamp     a text that changes whenever the lab's state does
//   detailed  the stamp for which tree, router and events were fetched
//   earlier   the tree and events from when the destination was picked
//   reading   the last counters of the links, from which the loads are worked out
// A picked link leaves the picked nodes alone, so that their route can be watched as it breaks.
const model = { picked: { nodes: [] }, group: null, tree: [], events: [], kernelRouters: new Set() };
const graph = new Graph($("graph"), pick, () => showToolbar(graph));
const replay = new Replay(render);
const table = new Table(render);
const controls = new Controls(model, () => replay.goLive(), render);
const nameOf = node => model.status.nodes[node]?.name;
const isStillPicked = nodes => `${nodes}` === `${model.picked.nodes}`;

// currentView is the lab now, or at a step of a replay.
function currentView() {
  const { held, step, live } = replay, { picked, group } = model;
  const view = held
    ? { status: held.status, ...held.after(step), acting: held.steps[step - 1]?.node }
    : { status: model.status, tree: model.tree, distances: live?.distances ?? [], loads: model.loads, echo: model.echo };
  return { ...view, picked, group, hops: hopsToDraw(view.tree, picked.nodes) };
}

function render() {
  if (!model.status) return;
  const { scene, status, picked, router } = model, view = currentView(), [first] = picked.nodes;
  graph.show(view);
  showPicked(scene, view);
  controls.show();
  showProblems(replay.held ? {} : status);
  const replayed = replay.held && [replay.held.cause, ...replay.held.steps.slice(0, replay.step).map(step => step.event)];
  showEvents(replayed ?? (model.showsEvents && model.events));
  $("table-card").hidden = !router || !!replay.held || scene.nodes[first].switch;
  $("side-panel").hidden = !document.querySelector("aside > :not(#error, [hidden])") && !$("error").textContent;
  if (!$("table-card").hidden) {
    setText($("table-title"), `Table of ${nameOf(first)}`);
    const others = status.nodes.filter((node, index) => node.address && index !== first);
    table.show(router, others.map(node => node.name), model.kernelRouters.has(nameOf(first)));
  }
  replay.show();
  if (!document.body.classList.contains("gone")) showVerdict(replay.held ? "replay" : verdictOf(status));
}

function verdictOf({ converged, expect }) {
  if (!converged) return "not converged";
  return { reachable: "converged, by any path", none: "routes not judged" }[expect] ?? "converged";
}

function showVerdict(verdict) {
  setText($("verdict"), verdict);
  $("verdict").className = verdict.startsWith("converged") ? "converged" : verdict === "not converged" ? "wrong" : "";
}

// showAbsence takes the reason that the lab cannot be shown, or nothing once it can.
function showAbsence(verdict, reason = "") {
  if (verdict) showVerdict(verdict);
  setText($("banner"), reason);
  $("banner").hidden = !reason;
  $("side-panel").inert = !!reason;
  document.body.classList.toggle("gone", !!reason);
}

function select(nodes, link) {
  if (nodes.at(-1) !== model.picked.nodes.at(-1)) {
    Object.assign(model, { tree: [], earlier: null });
    Object.assign(replay, { live: null, held: null });
  }
  if (!isStillPicked(nodes)) Object.assign(model, { router: null, echo: null, detailed: null });
  model.picked = { nodes, link };
  $("first").value = nodes[0] ?? "";
  $("second").value = nodes[1] ?? "";
  $("link").value = link ?? "";
  $("second").disabled = !nodes.length;
  setText($("error"), "");
  if (replay.held) render();
  else replay.goLive();
}

// pick takes a click on a node, on a link, or on the background, which lets go of the link first.
function pick({ node, link }) {
  const { group, picked: { nodes, link: pickedLink } } = model;
  if (group && node !== undefined) {
    if (group.has(node)) group.delete(node);
    else group.add(node);
    controls.setGroup(group);
  } else if (link !== undefined) select(nodes, link);
  else if (node === undefined) select(pickedLink === undefined ? [] : nodes);
  else select(nodes.length === 1 && nodes[0] !== node ? [nodes[0], node] : [node]);
}

async function loadScene(state) {
  const scene = await call("scene");
  if (scene.nodes.length !== state.status.nodes.length || scene.links.length !== state.status.links.length) return;
  const outline = s => JSON.stringify(s && [s.nodes.map(node => node.name), s.links.map(l => l.ends)]);
  const same = outline(scene) === outline(model.scene);
  Object.assign(model, { scene, shape: state.shape, status: state.status });
  graph.build(scene);
  if (same) return;
  const options = texts => [html("option", { value: "" }, "none"),
    ...[...texts.entries()].sort(([, a], [, b]) => byName(a, b)).map(([value, text]) => html("option", { value }, text))];
  for (const id of ["first", "second"]) $(id).replaceChildren(...options(scene.nodes.map(node => node.name)));
  $("link").replaceChildren(...options(state.status.links.map(l => l.ends.map(end => end.node).join(" – "))));
  $("name").textContent = scene.name;
  document.title = `${scene.name} – emu`;
  Object.assign(model, { group: null, loads: null, reading: null });
  select([]);
}

async function followState() {
  const state = await call("state");
  if (state.gone) return showAbsence("no lab", "The lab is down. This page will follow it if it comes up again.");
  if (state.error) return showAbsence("unknown", state.error);
  if (state.shape !== model.shape) await loadScene(state);
  const stamp = JSON.stringify([state.version, state.shape, state.status.problems, state.status.nodes, state.status.links]);
  if (state.shape !== model.shape || stamp === model.stamp && $("banner").hidden) return;
  Object.assign(model, { status: state.status, kernelRouters: new Set(state.kernel_routers), stamp });
  showAbsence();
  render();
}

// followPicked fetches the details again only when the lab or the choice has changed.
async function followPicked() {
  const { stamp, scene, picked: { nodes } } = model;
  if (!stamp || stamp === model.detailed) return;
  const to = encodeURIComponent(nameOf(nodes.at(-1)) ?? "");
  const [tree = [], router] = await Promise.all(nodes.length ? [call(`toward?to=${to}`), call(`router?name=${encodeURIComponent(nameOf(nodes[0]))}`)] : []);
  const events = await call(`events?to=${to}`);
  if (!isStillPicked(nodes) || scene !== model.scene) return;
  Object.assign(model, { events, tree, router, detailed: stamp });
  model.earlier ??= { tree, events };
  replay.live = nodes.length ? new History(model, nodes.at(-1)) : null;
  render();
}

async function followRoundTrip() {
  const { nodes } = model.picked;
  if (nodes.length < 2) return;
  const echo = await call("ping", { nodes: nodes.map(nameOf) });
  if (!isStillPicked(nodes)) return;
  model.echo = echo;
  render();
}

async function showPing() {
  const { tree, echo, scene, picked: { nodes } } = model;
  if (!echo || replay.held) return;
  const steps = firstSteps(tree, nodes[0]);
  const isSameRoute = () => JSON.stringify(firstSteps(model.tree, nodes[0])) === JSON.stringify(steps);
  await travel(graph, steps, echo.reached, () => isStillPicked(nodes) && scene === model.scene && !replay.held && isSameRoute());
}

// followLoads rests for eight times as long as a reading takes, so a large lab is read less often.
async function followLoads() {
  const began = performance.now();
  const counts = await call("counts");
  const time = performance.now();
  model.loads = loadsBetween(model.reading, { time, counts });
  model.reading = { time, counts };
  render();
  await sleep(8 * (time - began));
}

const chosen = id => $(id).value === "" ? undefined : +$(id).value;

function chosenNodes() {
  const first = chosen("first"), second = chosen("second");
  if (first === undefined) return [];
  return second === undefined || second === first ? [first] : [first, second];
}

for (const id of ["first", "second"]) $(id).onchange = () => select(chosenNodes());
$("link").onchange = () => select(model.picked.nodes, chosen("link"));
$("show-events").onclick = () => {
  model.showsEvents = !model.showsEvents;
  $("show-events").ariaPressed = model.showsEvents;
  render();
};
$("theme").onclick = () => {
  const root = document.documentElement.dataset, dark = root.theme ? root.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.theme = dark ? "light" : "dark";
};
addEventListener("keydown", event => {
  if (event.key !== "Escape") return;
  if (model.group) controls.setGroup(null);
  else pick({});
});
addEventListener("resize", render);
connectToolbar(graph);

repeat(followState, 200, () => showAbsence("no connection", "The connection to emu is lost. Run `emu web` again, and open the address that it prints."));
repeat(followPicked, 50);
repeat(followRoundTrip, 500);
repeat(showPing, 400);
repeat(followLoads, 900, () => model.loads = null);
