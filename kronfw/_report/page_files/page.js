// Plotly reads markup in its labels, so the user's text goes only through textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [xs, ys] = data.places;
const colourOf = (cluster) => data.colours[(cluster + 1) % data.colours.length];
const MAX_LABELS = 150;
const sizes = new Map();
for (const cluster of data.clusters) sizes.set(cluster, (sizes.get(cluster) ?? 0) + 1);
let picked = null;

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function thumbnail(item, side) {
  const { size, across } = data.sheet;
  const [width, height] = size.map((pixels) => (pixels * side) / Math.max(...size));
  const picture = Object.assign(element("i"), { className: "thumbnail", title: data.captions[item] });
  Object.assign(picture.style, {
    width: `${width}px`,
    height: `${height}px`,
    backgroundSize: `${across * width}px auto`,
    backgroundPosition: `${-(item % across) * width}px ${-Math.floor(item / across) * height}px`,
  });
  return picture;
}

// Returns the marker's colours, and the entries of a legend.
function colouring(choice) {
  if (choice === "confidence") {
    const scale = [[0, "#d8434e"], [0.5, "#f0c04e"], [1, "#3b6fd4"]];
    return [{ color: data.confidence, colorscale: scale, cmin: 0, cmax: 1 }, scale];
  }
  if (choice === "truth") {
    const names = [...new Set(data.truth)].filter(Boolean).sort();
    const color = data.truth.map((name) => colourOf(names.indexOf(name)));
    return [{ color }, names.slice(0, 40).map((name, i) => [name, colourOf(i)])];
  }
  return [{ color: (data.levels[choice] ?? data.clusters).map(colourOf) }, []];
}

function labelOf(cluster, parts) {
  const label = Object.assign(element("div"), { className: "label" });
  label.dataset.cluster = cluster;
  label.style.setProperty("--colour", colourOf(cluster));
  const name = data.names[cluster] ?? [];
  if (data.sheet && cluster in data.exemplar) label.append(thumbnail(data.exemplar[cluster], 12 + 8 * parts));
  label.append(...name.slice(0, parts).map((part) => element("span", part)));
  if (!label.hasChildNodes()) label.append(element("span", cluster));
  return label;
}

// Returns the pixel positions of the dots that are in view, by cluster, the largest cluster first.
function visibleClusters() {
  const { layout, clientWidth, clientHeight } = byId("map");
  const [[left, right], [bottom, top]] = [layout.xaxis.range, layout.yaxis.range];
  const groups = new Map();
  data.clusters.forEach((cluster, i) => {
    const [x, y] = [(xs[i] - left) / (right - left), (top - ys[i]) / (top - bottom)];
    if (cluster < 0 || x < 0 || x > 1 || y < 0 || y > 1) return;
    if (!groups.has(cluster)) groups.set(cluster, []);
    groups.get(cluster).push({ x: x * clientWidth, y: y * clientHeight, cluster });
  });
  return [...groups].sort((a, b) => b[1].length - a[1].length);
}

// Returns the densest patch of these dots, since a cluster can lie in several.
function mainPatch(dots) {
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  const reach = (centre) => dots.map((dot) => distance(dot, centre)).sort((a, b) => a - b)[dots.length >> 2];
  const centres = dots.filter((_, i) => i % Math.ceil(dots.length / 20) === 0);
  const [radius, centre] = centres.map((dot) => [reach(dot), dot]).sort((a, b) => a[0] - b[0])[0];
  return dots.filter((dot) => distance(dot, centre) <= 3 * radius);
}

// Returns boxes of this size: on the middle of the dots, and on each side of them.
function boxesAround(dots, width, height) {
  const [[x0, x, x1], [y0, y, y1]] = ["x", "y"].map((axis) => {
    const values = dots.map((dot) => dot[axis]).sort((a, b) => a - b);
    return [0.1, 0.5, 0.9].map((share) => values[Math.floor(share * values.length)]);
  });
  const [dx, dy] = [width / 2 + 4, height / 2 + 4];
  return [[x, y], [x, y0 - dy], [x, y1 + dy], [x1 + dx, y], [x0 - dx, y]].map(([x, y]) => (
    { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 }
  ));
}

// Puts each label where it hides the fewest dots. One with no room waits for a closer zoom.
function placeLabels() {
  const layer = byId("labels");
  const groups = byId("colouring").value === "clusters" ? visibleClusters() : [];
  // A few strays of a cluster that lies out of view get no label.
  const isHere = (cluster, dots) => dots.length >= Math.min(5, sizes.get(cluster) / 2);
  const shown = groups
    .filter(([cluster, dots]) => (picked === null ? isHere(cluster, dots) : picked === cluster))
    .slice(0, MAX_LABELS);
  const room = (layer.clientWidth * layer.clientHeight) / shown.length;
  const labels = shown.map(([cluster]) => labelOf(cluster, room > 20000 ? 3 : room > 8000 ? 2 : 1));
  layer.replaceChildren(...labels);
  const extents = labels.map((label) => [label.offsetWidth, label.offsetHeight]);
  const [width, height] = [layer.clientWidth, layer.clientHeight];
  const everyDot = groups.flatMap(([, dots]) => dots);
  const taken = [];
  const isFree = (a) => a.left >= 0 && a.top >= 0 && a.right <= width && a.bottom <= height
    && !taken.some((b) => a.left < b.right + 4 && b.left < a.right + 4 && a.top < b.bottom && b.top < a.bottom);
  shown.forEach(([cluster, dots], i) => {
    const cost = (box) => {
      const under = everyDot.filter(({ x, y }) => x > box.left && x < box.right && y > box.top && y < box.bottom);
      const own = under.filter((dot) => dot.cluster === cluster).length;
      return 2 * (under.length - own) + (own < dots.length / 6 ? 0 : own);
    };
    const ranked = boxesAround(mainPatch(dots), ...extents[i]).filter(isFree).map((box) => [cost(box), box]);
    const box = ranked.sort((a, b) => a[0] - b[0])[0]?.[1];
    if (!box) return labels[i].remove();
    taken.push(box);
    Object.assign(labels[i].style, { left: `${box.left}px`, top: `${box.top}px` });
  });
}

function draw() {
  const choice = byId("colouring").value;
  const [colours, legend] = colouring(choice);
  const opacity = data.clusters.map((cluster) => (picked === null || picked === cluster ? 0.8 : 0.08));
  const marker = { ...colours, opacity, size: xs.length > 1000 ? 5 : 8, line: { width: 0 } };
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: { visible: false },
    yaxis: { visible: false },
    hovermode: "closest",
    uirevision: "keep the zoom",
  };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  byId("legend").replaceChildren(...legend.map(([name, colour]) => {
    const entry = element("span", name);
    entry.style.setProperty("--colour", colour);
    return entry;
  }));
  const trace = { x: xs, y: ys, mode: "markers", marker, hoverinfo: "none" };
  const config = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  return Plotly.react("map", [trace], layout, config).then(placeLabels);
}

function showTip({ points: [{ pointIndex: i }], event }) {
  const cluster = data.clusters[i];
  const lines = [
    data.captions[i],
    cluster < 0 ? "outlier" : `cluster ${cluster} ${(data.names[cluster] ?? []).join(", ")}`,
    `confidence ${data.confidence[i]}`,
    data.truth?.[i] && `true label: ${data.truth[i]}`,
  ];
  const tip = byId("tip");
  tip.replaceChildren(data.sheet ? thumbnail(i, 96) : "", lines.filter(Boolean).join("\n"));
  tip.hidden = false;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight)}px`;
}

function pick(card) {
  picked = card.classList.contains("picked") ? null : Number(card.dataset.cluster);
  for (const other of document.querySelectorAll(".card")) {
    other.classList.toggle("picked", picked !== null && other === card);
  }
  draw();
  byId("map").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

if (data.sheet) {
  // One short address for all thumbnails, in place of a copy of the sheet in each one's style.
  const bytes = Uint8Array.from(atob(data.sheet.uri.split(",")[1]), (c) => c.charCodeAt(0));
  document.body.style.setProperty("--sheet", `url(${URL.createObjectURL(new Blob([bytes]))})`);
}
const short = data.sheet || data.captions.every((caption) => caption.length < 24);
for (const entry of document.querySelectorAll("[data-item]")) {
  const item = Number(entry.dataset.item);
  entry.append(data.sheet ? thumbnail(item, 44) : data.captions[item]);
  entry.parentNode.classList.toggle("compact", Boolean(short));
}
for (const card of document.querySelectorAll(".card")) {
  card.onclick = () => pick(card);
  card.onkeydown = ({ key }) => key === "Enter" && pick(card);
}
byId("colouring").onchange = draw;
draw().then(() => {
  const map = byId("map");
  map.on("plotly_relayout", placeLabels);
  map.on("plotly_relayouting", () => byId("labels").replaceChildren());
  map.on("plotly_hover", showTip);
  map.on("plotly_unhover", () => (byId("tip").hidden = true));
});
