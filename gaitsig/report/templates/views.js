// The rotatable views. Each figure.views holds its data as JSON, from report/views.py.
"use strict";

// Plotly reads labels as HTML, and these are users' own words.
const asText = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
const FAINT = "#d5dae0";
const SYMBOLS = ["circle", "square", "diamond"];

function addChoice(figure, label, options, redraw) {
  const select = document.createElement("select");
  options.forEach((text) => select.add(new Option(text)));
  select.name = label;
  select.onchange = redraw;
  const box = document.createElement("label");
  box.append(label, select);
  if (options.length > 1) figure.querySelector(".controls").append(box);
  return select;
}

// The points of some trials as one trace. A null parts one loop from the next.
function gather(data, trials, firstAxis, colouring) {
  const trace = { type: "scatter3d", x: [], y: [], z: [], text: [], hoverinfo: "text" };
  const values = [];
  for (const trial of trials) {
    const speed = data.speed?.[trial] ?? null;
    const label = asText(`${data.names[data.person[trial]]} · ${data.trials[trial]}`)
      + (speed === null ? "" : ` · ${speed} m/s`);
    const push = (point, phase) => {
      ["x", "y", "z"].forEach((axis, index) => trace[axis].push(point[index]));
      trace.text.push(label);
      values.push(colouring === "speed" ? speed : phase);
    };
    const axes = data.points[trial].slice(firstAxis, firstAxis + 3);
    if (data.kind === "map") {
      push(axes, 0);
      continue;
    }
    const count = axes[0].length;
    for (let i = 0; i <= count; i++) push(axes.map((axis) => axis[i % count]), (100 * i) / count);
    push([null, null, null], 0);
  }
  return [trace, values];
}

function paint(data, trace, colour, symbol = "circle") {
  return data.kind === "map"
    ? { ...trace, mode: "markers", marker: { size: data.trials.length > 600 ? 2.5 : 4, symbol, ...colour } }
    : { ...trace, mode: "lines", line: { width: 2.5, ...colour } };
}

function scale(data, colouring, values) {
  const range = colouring === "speed" ? data.speed.filter((v) => v !== null) : [0, 100];
  const title = colouring === "speed" ? "speed (m/s)" : "phase (%)";
  return {
    color: values, colorscale: data.scales[colouring], showscale: true,
    cmin: Math.min(...range), cmax: Math.max(...range),
    colorbar: { title: { text: title }, thickness: 12, len: 0.6, outlinewidth: 0 },
  };
}

function traces(data, firstAxis, colouring, person) {
  const all = data.trials.map((_, trial) => trial);
  const crowd = data.shown ?? all;
  const hasColour = (trial) =>
    colouring === "speed" ? data.speed[trial] !== null : data.categories[colouring]?.codes[trial] !== -1;
  const chosen = (person < 0 ? crowd : all.filter((t) => data.person[t] === person)).filter(hasColour);
  const rest = crowd.filter((trial) => !chosen.includes(trial));
  const drawn = [{ ...paint(data, gather(data, rest, firstAxis)[0], { color: FAINT }), opacity: 0.35 }];
  if (colouring === "person") {
    for (let look = 0; look < data.palette.length * SYMBOLS.length; look++) {
      const own = chosen.filter((t) => data.person[t] % (data.palette.length * SYMBOLS.length) === look);
      const colour = { color: data.palette[look % data.palette.length] };
      drawn.push(paint(data, gather(data, own, firstAxis)[0], colour, SYMBOLS[look % SYMBOLS.length]));
    }
  } else if (colouring in data.categories) {
    const { codes, names } = data.categories[colouring];
    names.forEach((name, code) => {
      const own = gather(data, chosen.filter((trial) => codes[trial] === code), firstAxis)[0];
      const trace = paint(data, own, { color: data.palette[code] }, SYMBOLS[code % SYMBOLS.length]);
      drawn.push({ ...trace, name: asText(name), showlegend: true });
    });
  } else {
    const [trace, values] = gather(data, chosen, firstAxis, colouring);
    drawn.push(paint(data, trace, scale(data, colouring, values)));
  }
  if (person >= 0) {
    for (const trace of drawn.slice(1)) Object.assign(trace.line ?? trace.marker, trace.line ? { width: 5 } : { size: 5 });
  }
  const lines = (data.lines ?? []).filter((line) => person < 0 || line.person === person);
  const [x, y, z] = [0, 1, 2].map((axis) => lines.flatMap((line) => [...line.ends[axis], null]));
  drawn.push({ type: "scatter3d", mode: "lines", x, y, z, hoverinfo: "skip", line: { color: "#5b6673", width: 2 } });
  return drawn.filter((trace) => trace.x.length).map((trace) => ({ showlegend: false, ...trace }));
}

// A map's axes share one unit, unless that would squash an axis flat.
function toScale(points) {
  const spans = [0, 1, 2].map((axis) => {
    const values = points.map((point) => point[axis]);
    return Math.max(...values) - Math.min(...values);
  });
  const [x, y, z] = spans.map((span) => Math.max(0.3, span / Math.max(...spans)));
  return { x, y, z };
}

function start(figure) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const loops = data.kind === "loops";
  const sets = loops && data.points[0].length > 3 ? ["1 to 3", "4 to 6"] : ["1 to 3"];
  const colourings = ["person", ...(data.speed ? ["speed"] : []), ...(loops ? ["gait phase"] : [])];
  colourings.push(...Object.keys(data.categories));
  const components = addChoice(figure, "Components", sets, draw);
  const colouring = addChoice(figure, "Colour by", colourings, draw);
  const person = addChoice(figure, "Show", ["everyone", ...data.names], draw);

  function draw() {
    const first = 3 * components.selectedIndex;
    const axis = (index) => ({ title: { text: `${loops ? "PC" : "mds"}${first + index}` }, showspikes: false });
    const camera = { eye: { x: 1.45, y: 1.45, z: 0.7 }, center: { x: 0, y: 0, z: -0.15 } };
    const layout = {
      margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "keep the camera",
      legend: { x: 0.02, y: 0.98, itemsizing: "constant", title: { text: colouring.value } },
      annotations: data.synthetic ? [{ text: "Synthetic data", x: 1, y: 0, showarrow: false }] : [],
      font: { family: "system-ui, sans-serif", size: 11, color: "#1d2733" },
      scene: { xaxis: axis(1), yaxis: axis(2), zaxis: axis(3), aspectratio: loops ? { x: 1, y: 1, z: 1 } : toScale(data.points), camera },
    };
    const config = {
      displaylogo: false, responsive: true, scrollZoom: false,
      modeBarButtons: [["toImage", "zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
    };
    const drawn = traces(data, first, colouring.value, person.selectedIndex - 1);
    Plotly.react(figure.querySelector(".plot"), drawn, layout, config);
  }
  draw();
}

// A view starts when it comes near the screen, so that the page opens at once.
const watcher = new IntersectionObserver((entries) => {
  for (const entry of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(entry.target);
    start(entry.target);
  }
}, { rootMargin: "400px" });
document.querySelectorAll("figure.views").forEach((figure) => watcher.observe(figure));
