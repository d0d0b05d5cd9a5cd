// Draws every figure of the page, and zooms those against time together.

const charts = [...document.querySelectorAll("figure")].map(figure => new (figure.matches(".map") ? GroundMap : Chart)(figure));
const timed = charts.filter(chart => chart.timed);
const whole = padded(extent(timed.flatMap(chart => chart.extent).filter(Number.isFinite)), 0);
const bar = document.querySelector(".zoom");
// The times that are zoomed to, and the time that the buttons zoom in on.
let zoomed = whole, lastPointed = null;

function update() {
  bar.querySelector("[name=reset]").disabled = charts.every(chart => chart.view === chart.home);
}

// A close-up whose data would fill under half of the range stays where it is.
function zoom(group, [from, to]) {
  if (!(to - from > 1e-9 * Math.max(Math.abs(from), Math.abs(to)))) return;
  if (group === timed) zoomed = [from, to];
  for (const chart of group) {
    const filled = Math.min(to, chart.extent[1]) - Math.max(from, chart.extent[0]);
    const follows = !chart.timed || chart.home === whole || filled > (to - from) / 2;
    chart.show(follows ? [from, to] : chart.home);
  }
  update();
}

function reset() {
  zoomed = whole;
  charts.forEach(chart => chart.show(chart.home));
  update();
}

// Shows `factor` times as much time, moved on by `shift` of it, within the flight.
function move(factor, shift) {
  const [from, to] = zoomed, length = factor * (to - from);
  if (length >= whole[1] - whole[0]) return reset();
  const middle = factor < 1 && lastPointed > from && lastPointed < to ? lastPointed : (from + to) / 2;
  const start = Math.min(Math.max(middle + (shift - 0.5) * length, whole[0]), whole[1] - length);
  zoom(timed, [start, start + length]);
}

for (const chart of charts) {
  // A chart with data for under half of the flight is a close-up, even if it names no window.
  const isPart = chart.extent[1] > chart.extent[0] && chart.extent[1] - chart.extent[0] < (whole[1] - whole[0]) / 2;
  const named = chart.categories.length ? [-0.5, chart.categories.length - 0.5] : null;
  const own = named ?? padded(chart.window ?? chart.extent, chart.series.some(series => series.dotted) ? 0.03 : 0);
  chart.view = chart.home = !chart.timed || chart.window || (isPart && !chart.lanes.length) ? own : whole;
  chart.draw();
  new ResizeObserver(() => chart.box.clientWidth !== chart.plot.width && chart.resize()).observe(chart.box);
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => charts.forEach(chart => chart.draw()));
const actions = { in: () => move(0.5, 0), out: () => move(2, 0), earlier: () => move(1, -0.5), later: () => move(1, 0.5), reset };
bar?.addEventListener("click", event => actions[event.target.name]?.());
