// The panel and the server's API. Text from maps and robots is only ever set as text.
import { MapCanvas } from "./canvas.js";

const robotInks = ["#3d7fd1", "#9a62c9", "#2a9d97", "#b5872a", "#c95f8b", "#6a9a3f"];
const $ = (id) => document.getElementById(id);
const map = new MapCanvas($("map"), { onClick: pick, onMove: soon(loadScenes) });
let state = { robots: [] };
let floors = [];

// soon returns a function that does the work once calls to it pause.
function soon(work) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, 120);
  };
}

async function get(path, query = {}) {
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function element(tag, className, ...children) {
  const e = Object.assign(document.createElement(tag), { className });
  e.append(...children);
  return e;
}

function setOptions(select, options) {
  if (JSON.stringify(options) === select.dataset.options) return;
  const chosen = select.value;
  select.dataset.options = JSON.stringify(options);
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
}

const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(0)} MiB`;
const inkOf = (name) => robotInks[state.robots.findIndex((r) => r.robot === name) % robotInks.length];

function robotRow(r) {
  const memory = mebibytes(r.memory.resident) + (r.memory.cap ? ` of ${mebibytes(r.memory.cap)}` : "");
  const facts = [`${(r.stored_places || r.places).toLocaleString("en")} places`, memory];
  if (r.pins) facts.push(`${r.pins} pinned`);
  if (r.pruning) facts.push(`last pruned ${r.pruning.removed_places.toLocaleString("en")} places`);
  const row = element("li", "", element("b", "", r.robot), " ", element("span", r.state, r.state));
  row.append(element("small", "", r.memory.resident ? facts.join(" · ") : ""), element("small", "error", r.last_error ?? ""));
  if (state.origins?.[r.robot]) row.append(element("small", "", state.origins[r.robot]));
  if (r.zones) row.append(element("small", "", `zones: ${r.zones.map((z) => z.name).join(", ")}`));
  if (r.adrift) row.append(element("small", "error", `adrift: ${r.adrift.join(", ")}`));
  row.style.borderColor = inkOf(r.robot);
  return row;
}

async function followState() {
  const first = !state.title;
  try {
    state = await get("state");
    document.title = $("title").textContent = state.title;
    $("team").hidden = $("ask-row").hidden = !state.team;
    $("robots").replaceChildren(...state.robots.map(robotRow));
    setOptions($("ask"), state.team ? [["all", "the whole team"], ...state.robots.map((r) => [r.robot, r.robot])] : [["", ""]]);
    if (first && state.ask) $("ask").value = state.ask;
    if (first && state.grid) loadGrid(state.grid);
    complain(state.problem);
    await loadScenes();
  } catch (error) {
    complain(`Cairn does not answer: ${error.message}`);
  }
  setTimeout(followState, 1000);
}

function complain(text) {
  Object.assign($("problem"), { hidden: !text, textContent: text ?? "" });
}

async function loadGrid(grid) {
  const image = Object.assign(new Image(), { src: "api/grid" });
  await image.decode();
  map.grid = { ...grid, image };
  map.redraw();
}

// loadScenes fetches each map that has changed, and of a large one what is in sight.
async function loadScenes() {
  const ask = $("ask").value;
  const sources = new Map(state.robots.filter((r) => r.state === "online" && [r.robot, "all"].includes(ask)).map((r) => [r.robot, r.revision]));
  if (state.map && ["", "all"].includes(ask)) sources.set("", 0);
  for (const name of map.layers.keys()) {
    if (ask !== "all" && ask !== name) map.layers.delete(name);
  }
  const empty = ![...map.layers.values()].some((l) => l.scene.places);
  await Promise.all([...sources].map(([robot, revision]) => loadScene(robot, revision)));
  floors = [...map.layers.values()].map((l) => l.scene.floors).sort((a, b) => b.length - a.length)[0] ?? [];
  $("floor-row").hidden = floors.length < 2;
  setOptions($("floor"), floors.map((height, n) => [`${n}`, `${n + 1}, at ${height.toFixed(1)} m`]));
  if (empty) map.fit();
}

async function loadScene(robot, revision) {
  const old = map.layers.get(robot)?.scene;
  const query = { robot, height: floors.length > 1 ? floors[$("floor").value] : "", window: old?.partial ? map.window() : "" };
  const key = JSON.stringify([query, state.origins?.[robot]]); // a map moves when its frame is found
  if (old?.key === key && old.revision >= revision) return;
  try {
    const scene = await get("scene", query);
    map.show(robot, { ...scene, key }, $("ask").value === "all" ? inkOf(robot) : undefined);
  } catch (error) {
    complain(`No map from ${robot}: ${error.message}`);
  }
}

function pick(point) {
  const end = $("from").value && !$("to").value ? 1 : 0;
  if (end === 0) [$("to").value, map.ends, map.route] = ["", [], null];
  map.ends[end] = point;
  $(end ? "to" : "from").value = [...point, ...(floors.length > 1 ? [floors[$("floor").value]] : [])].map((x) => x.toFixed(2)).join(",");
  map.redraw();
  findRoute();
}

let latestTrip = 0;

async function findRoute() {
  const bytes = Math.round(60 * 200 ** ($("bytes").value / 100));
  const trip = ++latestTrip;
  $("budget").textContent = `${bytes} bytes`;
  let reply = { text: $("from").value ? "Now click the goal." : "Click a start and a goal." };
  if ($("from").value && $("to").value) {
    const query = { robot: $("ask").value, from: $("from").value, to: $("to").value, algorithm: $("algorithm").value, bytes };
    reply = await get("route", query).catch((error) => ({ text: error.message, refused: true }));
  }
  if (trip !== latestTrip) return;
  Object.assign($("reply"), { textContent: reply.text, className: reply.refused ? "refused" : "" });
  map.route = reply.waypoints ? reply : null;
  map.redraw();
}

$("trip").oninput = soon(findRoute);
$("from").oninput = () => (map.ends[0] = null);
$("to").oninput = () => (map.ends[1] = null);
$("floor").onchange = loadScenes;
$("ask").onchange = () => {
  map.layers.clear();
  loadScenes();
};
$("in").onclick = () => map.zoom(1.5);
$("out").onclick = () => map.zoom(1 / 1.5);
$("fit").onclick = () => map.fit();
findRoute();
followState();
