// Reports the pointer on a plot as [what, gesture, grip, x, y, x0, y0], in the plot's coordinates:
// "hover", "click", "drag" and "drop". A plot with `grips` is a map: the wheel zooms it, and a drag
// that holds no grip pans it. On any other, the wheel reports "closer" or "farther".
// Bokeh's own drags end at a pause before the first move, and its edit tools report only the end.
const box = document.getElementById(plot.name)
const {x_range, y_range} = plot
const scales = () => [
  (x_range.end - x_range.start) / plot.inner_width,
  (y_range.end - y_range.start) / plot.inner_height,
]
const place = (event) => {
  const {right, top} = box.getBoundingClientRect(), [dx, dy] = scales()
  return [x_range.end + (event.clientX - right) * dx, y_range.end - (event.clientY - top) * dy]
}
// The grip under the pointer: the nearest handle's number, else -1 for the rope's body, else null.
const gripAt = ([x, y]) => {
  const [dx, dy] = scales(), {x: xs, y: ys, grip, radius} = grips.data
  const near = Array.from(grip, (number, i) => {
    const pixels = Math.hypot((xs[i] - x) / dx, (ys[i] - y) / dy)
    return {number, pixels, reach: Math.max(13, radius[i] / dy)}
  }).filter((each) => each.pixels < each.reach).sort((a, b) => a.pixels - b.pixels)
  return (near.find((each) => each.number >= 0) ?? near[0])?.number ?? null
}
let held = null, gesture = 0
const tell = (what, at) => { report.tags = [what, gesture, held?.grip ?? -1, ...at, ...(held?.at ?? at)] }

box.addEventListener("pointerdown", (event) => {
  if (event.button != 0) return
  const at = place(event)
  held = {at, grip: grips ? gripAt(at) : -1, x: event.clientX, y: event.clientY, moved: false}
  gesture += 1
  document.activeElement.blur()
})
window.addEventListener("pointermove", (event) => {
  if (!held && !(grips && box.contains(event.target))) return
  const at = place(event)
  if (!held) {
    box.style.cursor = gripAt(at) === null ? "crosshair" : "grab"
    return tell("hover", at)
  }
  held.moved ||= Math.hypot(event.clientX - held.x, event.clientY - held.y) > 3
  if (held.moved && held.grip !== null) tell("drag", at)
  else if (held.moved) for (const [i, range] of [x_range, y_range].entries()) {
    const shift = held.at[i] - at[i]
    range.setv({start: range.start + shift, end: range.end + shift})
  }
})
window.addEventListener("pointerup", (event) => {
  if (held && !held.moved) tell("click", held.at)
  else if (held && held.grip !== null) tell("drop", place(event))
  held = null
})
window.addEventListener("pointercancel", () => { held = null })
box.addEventListener("wheel", (event) => {
  event.preventDefault()
  const at = place(event), high = y_range.end - y_range.start
  if (held || !event.deltaY) return
  if (!grips) return gesture += 1, tell(event.deltaY < 0 ? "closer" : "farther", at)
  const factor = Math.min(Math.max(high * Math.exp(event.deltaY / 600), 1), 200) / high
  for (const [i, range] of [x_range, y_range].entries()) {
    const zoomed = (edge) => at[i] + (edge - at[i]) * factor
    range.setv({start: zoomed(range.start), end: zoomed(range.end)})
  }
}, {passive: false})
