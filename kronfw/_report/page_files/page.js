// Plotly reads markup in its labels, so the user's text goes only through textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [xs, ys] = data.places;
const colourOf = (cluster) => data.colours[(cluster + 1) % data.colours.length];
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

function clusterNumbers() {
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const clusters = [...new Set(data.clusters)].filter((cluster) => cluster >= 0);
  return (clusters.length > 100 ? [] : clusters).map((cluster) => {
    const own = (_, i) => data.clusters[i] === cluster;
    const [x, y] = [xs, ys].map((values) => median(values.filter(own)));
    return { x, y, text: String(cluster), showarrow: false, bgcolor: "#ffffffc0", yshift: 4 };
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
    annotations: choice === "clusters" ? clusterNumbers() : [],
  };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  byId("legend").replaceChildren(...legend.map(([name, colour]) => {
    const entry = element("span", name);
    entry.style.setProperty("--colour", colour);
    return entry;
  }));
  const trace = { x: xs, y: ys, mode: "markers", marker, hoverinfo: "none" };
  return Plotly.react("map", [trace], layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
}

function showTip({ points: [{ pointIndex: i }], event }) {
  const cluster = data.clusters[i];
  const lines = [
    data.captions[i],
    cluster < 0 ? "outlier" : `cluster ${cluster} ${data.names[cluster] ?? ""}`,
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
draw().then((map) => {
  map.on("plotly_hover", showTip);
  map.on("plotly_unhover", () => (byId("tip").hidden = true));
});
