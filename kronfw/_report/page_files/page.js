// Plotly reads markup in its labels, so the user's text goes only through textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [xs, ys] = data.places;
const colourOf = (cluster) => data.colours[(cluster + 1) % data.colours.length];
const MAX_LABELS = 150;
const MAX_RESULTS = 20;
const FINGER = 20; // pixels within which a tap finds a dot
const sizes = new Map();
for (const cluster of data.clusters) sizes.set(cluster, (sizes.get(cluster) ?? 0) + 1);
let picked = null;
let found = null; // the dots that a search matches

function isFound(item) {
  return found === null || found.has(item);
}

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
    return [{ color: data.confidence.slice(0, xs.length), colorscale: scale, cmin: 0, cmax: 1 }, scale];
  }
  if (choice === "truth") {
    const colours = new Map(data.classes);
    const color = xs.map((_, i) => colours.get(data.truth[i]) ?? colourOf(-1));
    return [{ color }, data.classes];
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
  if (data.known.includes(cluster)) label.querySelector("span").className = "known";
  if (!label.hasChildNodes()) label.append(element("span", cluster));
  return label;
}

// Returns the dots that are in view, each with its pixel position on the map.
function visibleDots() {
  const { layout, clientWidth, clientHeight } = byId("map");
  const [[left, right], [bottom, top]] = [layout.xaxis.range, layout.yaxis.range];
  return data.clusters.flatMap((cluster, item) => {
    const [x, y] = [(xs[item] - left) / (right - left), (top - ys[item]) / (top - bottom)];
    return x < 0 || x > 1 || y < 0 || y > 1 ? [] : [{ x: x * clientWidth, y: y * clientHeight, cluster, item }];
  });
}

// Returns those dots by cluster, the largest cluster first.
function visibleClusters() {
  const groups = new Map();
  for (const dot of visibleDots().filter(({ cluster, item }) => cluster >= 0 && isFound(item))) {
    if (!groups.has(dot.cluster)) groups.set(dot.cluster, []);
    groups.get(dot.cluster).push(dot);
  }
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

// Returns how many parts of its name a label shows, given the square pixels for each label.
function partsThatFit(room) {
  if (room > 20000) return 3;
  return room > 8000 ? 2 : 1;
}

// Puts each label where it hides the fewest dots. One with no room waits for a closer zoom.
function placeLabels() {
  const layer = byId("labels");
  const groups = byId("colouring").value === "clusters" ? visibleClusters() : [];
  // A few dots of a cluster that lies out of view get no label.
  const isHere = (cluster, dots) => found !== null || dots.length >= Math.min(5, sizes.get(cluster) / 2);
  const shown = groups
    .filter(([cluster, dots]) => (picked === null ? isHere(cluster, dots) : picked === cluster))
    .slice(0, MAX_LABELS);
  const room = (layer.clientWidth * layer.clientHeight) / shown.length;
  const labels = shown.map(([cluster]) => labelOf(cluster, partsThatFit(room)));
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
      return 2 * (under.length - own) + (found === null && own < dots.length / 6 ? 0 : own);
    };
    const ranked = boxesAround(mainPatch(dots), ...extents[i]).filter(isFree).map((box) => [cost(box), box]);
    const box = ranked.sort((a, b) => a[0] - b[0])[0]?.[1];
    if (!box) return labels[i].remove();
    taken.push(box);
    Object.assign(labels[i].style, { left: `${box.left}px`, top: `${box.top}px` });
  });
}

// Returns an axis as the reader left it, or with these values in its middle.
function axis(name, values = null) {
  const { range, autorange = true } = byId("map").layout?.[name] ?? {};
  if (autorange) return { visible: false };
  if (!values) return { visible: false, range, autorange };
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const half = Math.max(range[1] - range[0], 1.2 * (most - least)) / 2;
  return { visible: false, range: [(least + most) / 2 - half, (least + most) / 2 + half], autorange };
}

// With a cluster, the map moves there.
function draw(cluster = null) {
  const own = (values) => (cluster === null ? null : values.filter((_, i) => data.clusters[i] === cluster));
  const choice = byId("colouring").value;
  const [colours, legend] = colouring(choice);
  const isLit = (owner, i) => (picked === null || picked === owner) && isFound(i);
  const opacity = data.clusters.map((owner, i) => (isLit(owner, i) ? 0.8 : 0.08));
  const marker = { ...colours, opacity, size: xs.length > 1000 ? 5 : 8, line: { width: 0 } };
  // A finger must still be able to scroll the page.
  const firstDragMode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: axis("xaxis", own(xs)),
    yaxis: axis("yaxis", own(ys)),
    hovermode: "closest",
    dragmode: byId("map").layout?.dragmode ?? firstDragMode,
  };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]];
  byId("legend").replaceChildren(...legend.map(([name, colour]) => {
    const entry = element("span", name);
    entry.style.setProperty("--colour", colour);
    return entry;
  }));
  const trace = { x: xs, y: ys, mode: "markers", marker, hoverinfo: "none" };
  const config = { responsive: true, displaylogo: false, displayModeBar: true, doubleClick: "autosize", modeBarButtons: buttons };
  return Plotly.react("map", [trace], layout, config).then(placeLabels);
}

function showTip(i, event) {
  const cluster = data.clusters[i];
  const lines = [
    data.captions[i],
    data.rows[i] !== data.captions[i] && data.rows[i],
    cluster < 0 ? "outlier" : `cluster ${cluster} ${(data.names[cluster] ?? []).join(", ")}`,
    `confidence ${data.confidence[i]}`,
    data.truth?.[i] && `true label: ${data.truth[i]}`,
  ];
  const tip = byId("tip");
  tip.replaceChildren(data.sheet ? thumbnail(i, 96) : "", lines.filter(Boolean).join("\n"));
  tip.hidden = false;
  tip.style.left = 0; // or its last place would bound its width
  tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

// A finger cannot hover, so a tap shows the nearest dot.
function showTapped(event) {
  const { left, top } = byId("map").getBoundingClientRect();
  const distance = ({ x, y }) => Math.hypot(left + x - event.clientX, top + y - event.clientY);
  const [nearest] = visibleDots().sort((a, b) => distance(a) - distance(b));
  if (nearest && distance(nearest) <= FINGER) showTip(nearest.item, event);
}

function mark(cluster) {
  picked = cluster;
  for (const card of document.querySelectorAll(".card")) {
    const isPicked = Number(card.dataset.cluster) === picked;
    card.classList.toggle("picked", isPicked);
    card.querySelector("button").setAttribute("aria-pressed", isPicked);
  }
}

function pick(cluster) {
  mark(cluster);
  const inView = visibleDots().filter((dot) => dot.cluster === picked).length;
  draw(inView < sizes.get(picked) ? picked : null);
  if (picked !== null) byId("map").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

// Keyboards differ in their apostrophes, and few people type the commas in a number.
function normalised(text) {
  return text.normalize("NFKC").toLowerCase().replaceAll("’", "'").replace(/(?<=\d),(?=\d{3})/g, "");
}

function matches(query) {
  const place = /^(row|line) \d+$/.test(query) && new RegExp(`\\b${query}\\b`);
  if (place) return [...xs.keys()].filter((i) => place.test(normalised(data.rows[i])));
  const words = query.split(/\s+/);
  return [...xs.keys()].filter((i) => {
    const cluster = data.clusters[i];
    const name = data.names[cluster] ?? [];
    // A text is not found by the words of its cluster's name, but it is by a known class.
    const knownClass = data.known.includes(cluster) ? name.slice(0, 1) : [];
    const shared = data.words ? knownClass : name;
    const text = normalised([data.captions[i], data.words?.[i], data.truth?.[i], ...shared].join(" "));
    return words.every((word) => text.includes(word));
  });
}

function openCard(cluster) {
  const card = document.querySelector(`.card[data-cluster="${cluster}"]`);
  card?.querySelector("button").focus({ preventScroll: true });
  card?.scrollIntoView({ block: "center" });
  mark(cluster);
  draw();
}

function search() {
  const query = normalised(byId("search").value).trim();
  const items = matches(query);
  const [status, list] = byId("results").children;
  mark(null);
  found = query ? new Set(items) : null;
  byId("results").hidden = found === null;
  status.textContent = `Found in ${items.length.toLocaleString("en")} of the ${xs.length.toLocaleString("en")} points on the map.`;
  if (items.length > MAX_RESULTS) status.append(` The first ${MAX_RESULTS} are listed.`);
  list.replaceChildren(...items.slice(0, MAX_RESULTS).map((i) => {
    const badge = Object.assign(element("span", data.clusters[i]), { className: "badge" });
    badge.style.setProperty("--colour", colourOf(data.clusters[i]));
    const entry = element("li");
    const link = Object.assign(element("button"), { type: "button", title: "Show its cluster's card" });
    link.append(badge, element("bdi", data.captions[i]));
    link.addEventListener("click", () => openCard(data.clusters[i]));
    entry.append(link);
    return entry;
  }));
  draw();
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
  const list = entry.parentNode.classList;
  list.toggle("compact", Boolean(short));
  if (list.contains("unsure")) entry.append(element("small", data.confidence[item].toFixed(2)));
  if (list.contains("misplaced")) entry.append(element("small", data.truth[item]));
}
for (const card of document.querySelectorAll(".card")) {
  const cluster = Number(card.dataset.cluster);
  card.addEventListener("click", ({ target }) => {
    const isSelecting = !getSelection().isCollapsed && card.contains(getSelection().anchorNode);
    if (!target.closest("details") && !isSelecting) pick(picked === cluster ? null : cluster);
  });
}
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  hideTip();
  if (picked !== null) pick(null);
});
addEventListener("scroll", hideTip);
addEventListener("pointerdown", hideTip);
addEventListener("pageshow", ({ persisted }) => persisted && draw());
byId("colouring").addEventListener("change", () => draw());
byId("search").addEventListener("input", search);
draw().then(() => {
  const map = byId("map");
  let touched = 0;
  map.addEventListener("pointerup", (event) => {
    if (event.pointerType === "mouse" || event.target.closest(".modebar")) return;
    touched = event.timeStamp;
    showTapped(event);
  });
  // Plotly takes a tap for a pointer that comes and goes.
  const isMouse = () => performance.now() > touched + 1000 || !touched;
  map.on("plotly_relayout", placeLabels);
  map.on("plotly_relayouting", () => byId("labels").replaceChildren());
  map.on("plotly_hover", ({ points, event }) => isMouse() && showTip(points[0].pointIndex, event));
  map.on("plotly_unhover", () => isMouse() && hideTip());
});
