// The table is the data: this sorts it, filters it and plots it.
"use strict";
const $ = (id) => document.getElementById(id);
const body = document.querySelector("tbody");
const LISTED = 300;
// Okabe and Ito's colours, and the stops of viridis.
const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9"];
const RAMP = ["#440154", "#3b528b", "#21918c", "#5ec962", "#e5cf1c"];
const MARKS = ["M-4.2 0a4.2 4.2 0 1 0 8.4 0a4.2 4.2 0 1 0-8.4 0", "M0-5.5L5 4H-5Z", "M-4-4H4V4H-4Z", "M0-5.5L5.5 0L0 5.5L-5.5 0Z"];

const columns = [...document.querySelectorAll("thead th")].map((head, index) => ({ head, index, ...head.dataset }));
const rows = [...body.rows].map((tr) => ({
  tr,
  words: tr.textContent.toLowerCase(),
  values: columns.map(({ index }) => {
    const cell = tr.cells[index];
    return cell.dataset.value ? Number(cell.dataset.value) : cell.textContent.trim() || null;
  }),
}));
const numberIn = (text) => (text.trim() ? Number(text.replace("−", "-")) : NaN);
for (const column of columns) {
  const given = rows.filter((row) => row.values[column.index] !== null);
  column.numeric = given.every((row) => Number.isFinite(numberIn(String(row.values[column.index]))));
  for (const row of given) {
    const value = String(row.values[column.index]);
    row.values[column.index] = column.numeric ? numberIn(value) : row.tr.cells[column.index].textContent.trim();
  }
  column.distinct = new Set(given.map((row) => row.values[column.index])).size;
  column.title = column.label + (column.unit ? ` [${column.unit}]` : "");
}
const named = (key) => columns.find((column) => column.key === key);
const compare = (a, b) => (typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true }));
let shown = rows;
let selected = rows.find((row) => row.tr.classList.contains("failed")) ?? rows[0];

function element(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A filter is a comparison such as >1.3, a range such as 1:2, a number as it is shown, or a text.
function filterOf(column) {
  const text = column.input.value.trim().toLowerCase().replaceAll("−", "-");
  const cell = (row) => row.tr.cells[column.index].firstChild?.textContent.toLowerCase().replaceAll("−", "-") ?? "";
  if (!text) return null;
  if (!column.numeric) return (row) => cell(row).includes(text);
  const [, sign, rest] = text.match(/^([<>]=?|=?)(.*)$/);
  const [first, last] = rest.split(/:|\.\./).map(numberIn);
  const tests = { "<": (v) => v < first, "<=": (v) => v <= first, ">": (v) => v > first, ">=": (v) => v >= first };
  const near = (v, row) => v === first || numberIn(cell(row)) === first;
  const test = last === undefined ? tests[sign] ?? near : (v) => !(v < first || v > last);
  return (row) => row.values[column.index] !== null && test(row.values[column.index], row);
}

function update() {
  const words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = [...columns.map(filterOf).filter(Boolean), ...words.map((word) => (row) => row.words.includes(word))];
  shown = rows.filter((row) => tests.every((test) => test(row)));
  body.replaceChildren(...shown.map((row) => row.tr));
  const cut = shown.length > LISTED && !body.classList.contains("all");
  $("count").textContent = `${shown.length} of ${rows.length}` + (cut ? `, the first ${LISTED} listed` : "");
  $("more").hidden = !cut;
  $("clear").hidden = !tests.length;
  select(shown.includes(selected) ? selected : shown[0] ?? selected);
}

function sortBy(column) {
  const sense = column.head.ariaSort === "ascending" ? -1 : 1;
  for (const other of columns) other.head.ariaSort = null;
  column.head.ariaSort = sense > 0 ? "ascending" : "descending";
  rows.sort((one, other) => {
    const [a, b] = [one, other].map((row) => row.values[column.index]);
    return a === null || b === null ? (a === null) - (b === null) : sense * compare(a, b);
  });
  update();
}

function select(row) {
  selected.tr.classList.remove("selected");
  selected = row;
  row.tr.classList.add("selected");
  const heading = Object.assign(document.createElement("h2"), { textContent: row.tr.cells[0].textContent });
  $("chosen").replaceChildren(heading, ...row.tr.querySelector(".about").cloneNode(true).childNodes);
  draw();
}

const viewStyle = document.head.appendChild(document.createElement("style"));
function showView(view) {
  for (const button of $("views").children) button.ariaPressed = button.dataset.view === view;
  const others = columns.filter((column) => column.view && column.view !== view);
  viewStyle.textContent = others.map(({ index }) => `tr > :nth-child(${index + 1}) { display: none; }`).join("");
}

function short(value, digits = 8) {
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  const text = size >= 1e5 || (size && size < 1e-3) ? rounded.toExponential().replace("e+", "e") : String(rounded);
  return text.replace("-", "−");
}

// Return the place of a value between two pixels, and the ticks as [value, text].
function axis(column, values, log, start, end, count) {
  const levels = [...new Set(values)].sort(compare);
  if (!column.numeric) {
    const place = (value) => start + ((levels.indexOf(value) + 0.5) / levels.length) * (end - start);
    const every = Math.ceil(levels.length / count);
    return { place, ticks: levels.filter((_, i) => i % every === 0).map((value) => [value, value.slice(0, 16)]) };
  }
  const to = log ? Math.log10 : (value) => value;
  const [least, most] = [levels[0], levels.at(-1)].map(to);
  const same = most - least <= 1e-7 * Math.abs(most);
  const margin = same ? (log ? 0.2 : Math.abs(most) / 10 || 1) : (most - least) * 0.06;
  const [low, high] = [least - margin, most + margin];
  const place = (value) => start + ((to(value) - low) / (high - low)) * (end - start);
  const ticks = [];
  if (levels.length <= 12 && levels.every(Number.isInteger) && most - least < 12 && !log) {
    ticks.push(...levels);
  } else if (log && high - low > 1) {
    for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / count))
      ticks.push(...(high - low > 2.5 ? [1] : [1, 2, 5]).map((factor) => factor * 10 ** power));
  } else {
    const [from, until] = log ? [10 ** low, 10 ** high] : [low, high];
    const rough = (until - from) / count, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    for (let n = Math.ceil(from / step); n * step <= until; n++) ticks.push(n * step);
  }
  const inside = ticks.filter((value) => to(value) >= low && to(value) <= high);
  return { place, ticks: inside.map((value) => [value, short(value)]) };
}

// Return each row's colour and mark, and fill in the legend. A filter changes neither.
function styles(column) {
  const entry = (text, fill, d) => {
    const span = document.createElement("span");
    span.append(element("svg", { viewBox: "-7 -7 14 12" }, element("path", { d, fill })), text);
    return span;
  };
  $("legend").replaceChildren();
  if (!column) return () => [COLOURS[0], MARKS[0]];
  const value = (row) => row.values[column.index];
  const levels = [...new Set(rows.map(value))].filter((level) => level !== null).sort(compare);
  let style = (level) => [COLOURS[levels.indexOf(level) % COLOURS.length], MARKS[levels.indexOf(level) % MARKS.length]];
  let keys = levels.slice(0, 12);
  if (column.numeric && levels.length > MARKS.length) {
    const [least, width] = [levels[0], levels.at(-1) - levels[0]];
    style = (level) => {
      const at = ((level - least) / width) * (RAMP.length - 1), stop = Math.min(Math.floor(at), RAMP.length - 2);
      return [`color-mix(in srgb, ${RAMP[stop + 1]} ${(100 * (at - stop)).toFixed()}%, ${RAMP[stop]})`, MARKS[0]];
    };
    keys = RAMP.map((_, stop) => least + (width * stop) / (RAMP.length - 1));
  }
  const name = (key) => rows.find((row) => value(row) === key)?.tr.cells[column.index].firstChild.textContent ?? short(key, 3);
  $("legend").append(column.title, ...keys.map((key) => entry(name(key), ...style(key))));
  return (row) => (value(row) === null ? ["#999", MARKS[0]] : style(value(row)));
}

function draw() {
  const plot = $("plot"), { width, height } = plot.getBoundingClientRect();
  const [x, y] = ["x", "y"].map((id) => columns[$(id).value]);
  const logs = [x, y].map((column, n) => column.numeric && $(["x-log", "y-log"][n]).checked);
  const usable = (value, n) => value !== null && (!logs[n] || value > 0);
  const points = shown.filter((row) => [x, y].every((column, n) => usable(row.values[column.index], n)));
  const style = styles(columns[$("colour").value]);
  const text = (words, left, top, anchor, more = {}) => element("text", { x: left, y: top, "text-anchor": anchor, ...more }, words);
  plot.replaceChildren();
  if (!points.length) return plot.append(text("No run has both of these values.", width / 2, height / 2, "middle"));
  const [left, right, top, bottom] = [y.numeric ? 74 : 110, width - 12, 8, height - 38];
  const observed = [x, y].map((column, n) => (column.observed && usable(+column.observed, n) ? [+column.observed] : []));
  const values = [x, y].map((column, n) => [...points.map((row) => row.values[column.index]), ...observed[n]]);
  const across = axis(x, values[0], logs[0], left, right, Math.max(Math.floor(width / (x.numeric ? 90 : 130)), 2));
  const up = axis(y, values[1], logs[1], bottom, top, Math.max(Math.floor(height / 38), 2));
  const upright = (value, kind) => element("path", { d: `M${across.place(value)} ${top}V${bottom}`, class: kind });
  const level = (value, kind) => element("path", { d: `M${left} ${up.place(value)}H${right}`, class: kind });
  for (const [value, words] of across.ticks) plot.append(upright(value, "grid"), text(words, across.place(value), bottom + 15, "middle"));
  for (const [value, words] of up.ticks) plot.append(level(value, "grid"), text(words, left - 6, up.place(value) + 4, "end"));
  for (const value of observed[0]) plot.append(upright(value, "observed"), text("observed", across.place(value) + 4, top + 10, "start"));
  for (const value of observed[1]) plot.append(level(value, "observed"), text("observed", right, up.place(value) - 4, "end"));
  plot.append(text(x.title, (left + right) / 2, height - 4, "middle"));
  plot.append(text(y.title, -(top + bottom) / 2, 12, "middle", { transform: "rotate(-90)" }));
  const at = (row) => `translate(${across.place(row.values[x.index])} ${up.place(row.values[y.index])})`;
  for (const row of points) {
    const [fill, d] = style(row), transform = at(row) + (points.length > LISTED ? " scale(.55)" : "");
    const point = element("path", { d, fill, transform, class: "point" }, element("title", {}, row.tr.cells[0].textContent));
    point.onclick = () => (select(row), row.tr.scrollIntoView({ block: "center" }));
    plot.append(point);
  }
  if (points.includes(selected)) plot.append(element("circle", { r: 8, transform: at(selected), class: "ring" }));
}

const filters = document.querySelector("thead").insertRow();
for (const column of columns) {
  const hint = column.numeric ? "A number, a limit such as >1.3, or a range such as 1:2" : "Any part of the text";
  column.input = Object.assign(document.createElement("input"), { size: 1, title: hint, oninput: update });
  column.input.placeholder = "filter";
  column.input.ariaLabel = `Filter by ${column.label}`;
  filters.insertCell().append(column.input);
  column.head.firstElementChild.onclick = () => sortBy(column);
}
const varied = columns.filter((column) => "varied" in column && column.distinct > 1);
const results = columns.filter((column) => !varied.includes(column));
const choices = {
  y: ["seen_speed_km_s", "energy_erg", "status"].map(named).find(Boolean),
  x: varied.find((column) => column.numeric) ?? varied[0] ?? named("name"),
};
choices.colour = varied.find((column) => column !== choices.x);
$("colour").append(new Option("nothing", ""));
for (const [id, choice] of Object.entries(choices)) {
  for (const [label, part] of [["Varied options", varied], ["Results", results]].filter(([, part]) => part.length)) {
    const group = $(id).appendChild(Object.assign(document.createElement("optgroup"), { label }));
    group.append(...part.map((column) => new Option(column.title, column.index, false, column === choice)));
  }
}
$("chart").onchange = draw;
$("search").oninput = update;
$("views").onclick = ({ target }) => target.dataset.view && showView(target.dataset.view);
$("more").onclick = () => (body.classList.add("all"), update());
$("clear").onclick = () => {
  for (const input of [$("search"), ...columns.map((column) => column.input)]) input.value = "";
  update();
};
body.onclick = ({ target }) => select(rows.find((row) => row.tr.contains(target)) ?? selected);
if (document.body.className === "sweep" && named("rank")) named("rank").head.ariaSort = "ascending";
showView($("views").firstElementChild?.dataset.view);
update();
new ResizeObserver(draw).observe($("canvas"));
