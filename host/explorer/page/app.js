// Wires the controls to the set-ups, and draws them.
import { drawCurve, drawPass } from "./charts.js";
import { number } from "./drawing.js";
import { drawMaps } from "./map.js";
import { buildPassList } from "./passes.js";
import { post, say } from "./requests.js";
import { Setup } from "./setup.js";

const $ = (id) => document.getElementById(id);
const CHOICES = ["method", "depth", "spacing", "trend"];
const survey = await (await fetch("api/survey")).json();

const setups = [];
const probes = [];
let editing = 0;
let chosenPass = null;
let marker = null;
let alphaAt = null;

const shown = () => setups.slice(0, $("compare").checked ? 2 : 1);
const current = () => setups[editing];

function display() {
  const component = $("component").value;
  return {
    altitude: $("altitude").value,
    component: $("uncertainty").checked ? `sigma_${component === "total" ? "up" : component}` : component,
    tracks: $("tracks").checked,
    "no-contours": !$("contours").checked,
    pass: chosenPass,
  };
}

function layersOf(setup, limit) {
  const reply = setup.experiment?.reply;
  if (!reply) return [{ map: setup.view.map, limit, title: setup.view.map.title }];
  const spike = "spike" in setup.experiment.pattern;
  const recovered = { map: reply.recovered, limit: (spike ? reply.recovered : reply.true).largest, title: "Recovered upward field" };
  const truth = { map: reply.true, limit: reply.true.largest, title: "True upward field" };
  return $("compare").checked ? [recovered] : [truth, recovered];
}

function captionOf({ slot, model, view, experiment }) {
  const name = $("compare").checked ? `${"AB"[slot]}: ` : "";
  const reply = experiment?.reply;
  if (!reply) {
    return `${name}${model.method}, ${model.passes} passes, ${model.sources} sources. Peak\u00a0${view.peak_nT.toFixed(1)}\u00a0nT.`;
  }
  const widths = `${reply.width_along_km.toFixed(0)} km along track, ${reply.width_across_km.toFixed(0)} km across`;
  const where = `${reply.width_lon.toFixed(2)}°, ${reply.width_lat.toFixed(2)}°`;
  return `${name}Correlation ${reply.correlation.toFixed(2)}. Point spread at ${where}: ${widths}.`;
}

function drawPanels() {
  const ready = shown().filter((setup) => setup.view);
  const limit = Math.max(...ready.map((setup) => setup.view.map.largest));
  for (const setup of shown()) $(`panel-${setup.slot}`).classList.toggle("busy", setup.fitting > 0);
  for (const setup of ready) {
    const chosen = current().view?.pass.name;
    const tracks = survey.passes
      .filter(({ name }) => $("tracks").checked && !setup.off.has(name))
      .map(({ name, track }) => ({ track, chosen: name === chosen && !setup.experiment }));
    probes[setup.slot] = drawMaps($(`map-${setup.slot}`), layersOf(setup, limit), { colours: survey.colours, tracks, marker });
    $(`caption-${setup.slot}`).textContent = captionOf(setup);
  }
}

function drawDamping() {
  const { model, sweep, alpha, view } = current();
  alphaAt = drawCurve($("abic"), sweep, alpha ?? model.alpha);
  $("abic").setAttribute("aria-valuemin", Math.log10(sweep[0].alpha));
  $("abic").setAttribute("aria-valuemax", Math.log10(sweep.at(-1).alpha));
  $("abic").setAttribute("aria-valuenow", Math.log10(view.alpha));
  $("abic").setAttribute("aria-valuetext", view.alpha.toPrecision(3));
}

function draw() {
  const setup = current();
  showPasses(setup.off, setup.view?.pass.name);
  for (const name of CHOICES) {
    if (document.activeElement !== $(name) || $(name).tagName === "SELECT") $(name).value = setup.choices[name];
  }
  $("field").disabled = !setup.experiment;
  document.body.dataset.fitting = shown().some((each) => each.fitting > 0 || !each.view);
  drawPanels();
  if (!setup.view) return;

  const { model, view } = setup;
  drawDamping();
  drawPass($("pass"), view.pass);
  $("depth").placeholder = number(model.depth_km, 3);
  $("spacing").placeholder = number(model.spacing, 3);
  $("alpha").textContent = `${number(view.alpha, 3)} ${model.alpha_unit}`;
  $("abic-value").textContent = view.abic.toFixed(1);
  $("rms").textContent = `${view.rms_nT.toFixed(3)} nT`;
  $("parameters").textContent = view.effective_parameters.toFixed(0);
  $("pass-title").textContent = `Pass ${view.pass.name}: ${view.pass.altitude_km.toFixed(0)} km, rms ${view.pass.rms_nT.toFixed(2)} nT`;
}

function switchPasses(names, on) {
  for (const name of names) current().off[on ? "delete" : "add"](name);
  current().refit();
}

function choosePass(name) {
  chosenPass = name;
  current().refresh();
}

function edit(slot) {
  editing = slot;
  for (const k of [0, 1]) $(`edit-${k}`).setAttribute("aria-pressed", k === slot);
  draw();
}

function runTest(pattern) {
  if (!pattern?.spike) marker = null;
  for (const setup of shown()) setup.test(pattern);
}

const spikeAtMarker = () => runTest({ spike: marker.map((angle) => angle.toFixed(3)).join("/") });

function wireMap(slot) {
  const canvas = $(`map-${slot}`);
  canvas.onclick = (event) => {
    const hit = probes[slot]?.(event.offsetX, event.offsetY);
    if (!hit) return;
    marker = [hit.lon, hit.lat];
    spikeAtMarker();
  };
  canvas.onmousemove = (event) => {
    const hit = probes[slot]?.(event.offsetX, event.offsetY);
    canvas.title = hit ? `${hit.lon.toFixed(2)}°, ${hit.lat.toFixed(2)}°: ${number(hit.value, 3)} nT` : "";
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1], Enter: [0, 0] }[event.key];
    if (event.key === "Escape") runTest(null);
    if (!step || !setups[slot].view) return;
    event.preventDefault();
    const { region } = setups[slot].view.map;
    marker = [0, 1].map((k) => {
      const [low, high] = region.slice(2 * k);
      const margin = (high - low) / 40;
      return Math.min(Math.max((marker?.[k] ?? (low + high) / 2) + step[k] * margin, low + margin), high - margin);
    });
    if (event.key === "Enter") spikeAtMarker();
    drawPanels();
  };
}

function wireDamping() {
  const canvas = $("abic");
  const move = (alpha) => {
    if (!current().view || current().fitting) return;
    current().setAlpha(alpha);
    drawDamping();
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    move(alphaAt?.(event.offsetX));
  };
  canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && move(alphaAt?.(event.offsetX));
  canvas.onkeydown = (event) => {
    const factor = { ArrowLeft: 0.8, ArrowDown: 0.8, ArrowRight: 1.25, ArrowUp: 1.25, Home: 0, End: Infinity }[event.key];
    const { model, sweep, alpha } = current();
    if (factor === undefined || !model) return;
    event.preventDefault();
    move(Math.min(Math.max((alpha ?? model.alpha) * factor, sweep[0].alpha), sweep.at(-1).alpha));
  };
  $("best").onclick = () => move(null);
}

function commands({ view, experiment }) {
  const { altitude, component, tracks } = display();
  const [kind, value] = Object.entries(experiment?.pattern ?? {})[0] ?? [];
  const figure = kind
    ? `resolve model.nc --${kind}=${value}`
    : `map model.nc --component ${component}${tracks ? " --tracks" : ""}${$("contours").checked ? "" : " --no-contours"}`;
  return `${view.command}\ncrustmag ${figure} --altitude ${altitude || 20} -o figure.png`;
}

function wireSaving() {
  for (const button of document.querySelectorAll("[data-format]")) {
    button.onclick = async () => {
      const { format } = button.dataset;
      const file = current().model && (await post("export", { ...current().request(), format }));
      if (!file) return;
      const link = Object.assign(document.createElement("a"), {
        href: URL.createObjectURL(file),
        download: format === "nc" ? "model.nc" : `figure.${format}`,
      });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    };
  }
  $("show-command").onclick = async () => {
    await current().refresh();
    if (!current().view) return;
    $("command").textContent = commands(current());
    $("dialog").showModal();
  };
  $("copy").onclick = () => navigator.clipboard.writeText($("command").textContent).then(() => say("Copied"), () => say("Select the text to copy it"));
  $("close").onclick = () => $("dialog").close();
}

function wireControls() {
  for (const name of CHOICES) {
    $(name).onchange = () => {
      const { choices } = current();
      choices[name] = $(name).value;
      if (name === "method") Object.assign(choices, { depth: "", spacing: "", trend: "" });
      current().refit();
    };
  }
  for (const name of ["component", "altitude", "contours", "tracks", "uncertainty"]) {
    $(name).onchange = () => shown().forEach((setup) => setup.refresh());
  }
  $("checkerboard").onclick = () => runTest({ checkerboard: $("cell").value });
  $("field").onclick = () => runTest(null);
  for (const slot of [0, 1]) $(`edit-${slot}`).onclick = () => edit(slot);

  $("compare").onchange = ({ target: { checked } }) => {
    $("panel-1").hidden = $("setups").hidden = !checked;
    const fresh = checked && !setups[1];
    if (fresh) setups[1] = new Setup(1, setups[0].choices, setups[0].off, display, draw);
    edit(checked ? 1 : 0);
    if (checked) setups[1][fresh ? "refit" : "refresh"]();
  };
}

const showPasses = buildPassList($("passes"), survey.passes, switchPasses, choosePass);
const start = Object.fromEntries(CHOICES.map((name) => [name, survey.options[name] ?? (name === "method" ? "auto" : "")]));
setups[0] = new Setup(0, start, survey.passes.filter((pass) => !pass.on).map((pass) => pass.name), display, draw);
$("body").textContent = survey.body;
[0, 1].forEach(wireMap);
wireDamping();
wireSaving();
wireControls();
addEventListener("resize", draw);
setups[0].refit();
