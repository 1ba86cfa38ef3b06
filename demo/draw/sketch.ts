// Lines and lettering over a flat view.
import { themeColour } from '../page/dom.js';
import { type Range, rounded, roundStep } from '../page/numbers.js';
import type { Bounds, PlaneView } from './planeView.js';

type Context = CanvasRenderingContext2D;

export function rectangleOf(view: PlaneView, { lower, upper }: Bounds): [number, number, number, number] {
  const [[left, bottom], [right, top]] = [view.toPixel(lower), view.toPixel(upper)];
  return [left, top, right - left, bottom - top];
}

export function drawZones(context: Context, view: PlaneView, zones: Bounds[], colour = '#b0b0b8c0'): void {
  context.beginPath();
  for (const zone of zones) context.rect(...rectangleOf(view, zone));
  context.strokeStyle = colour;
  context.stroke();
}

/** Zones of a line, behind a curve whose values lie in a range. */
export function drawIntervals(context: Context, view: PlaneView, zones: Bounds[], [low, high]: Range): void {
  const strips = zones.map(({ lower, upper }) => ({
    lower: [lower[0], 2 * low - high],
    upper: [upper[0], 2 * high - low],
  }));
  drawZones(context, view, strips, themeColour('line'));
}

export function drawCurve(
  context: Context,
  view: PlaneView,
  xs: Float64Array,
  ys: Float64Array,
  pen = { strokeStyle: themeColour('accent'), lineWidth: 2.5 },
): void {
  context.save();
  context.beginPath();
  // A canvas passes over NaN.
  for (const [k, x] of xs.entries()) context.lineTo(...view.toPixel([x, ys[k]]));
  Object.assign(context, pen, { lineJoin: 'round' });
  context.stroke();
  context.restore();
}

/** Covers the margins, so it comes last. */
export function drawAxes(context: Context, view: PlaneView, names = ['x', 'y']): void {
  const { left, top, width, height } = view.area;
  const { lower, upper } = view.visible() as Bounds;
  context.beginPath();
  context.rect(0, 0, ...view.size);
  context.rect(left, top, width, height);
  context.fillStyle = themeColour('stage');
  context.fill('evenodd');
  context.strokeStyle = themeColour('line');
  context.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  Object.assign(context, { fillStyle: themeColour('muted'), font: '11px system-ui', textBaseline: 'middle' });
  for (const axis of [0, 1]) {
    const step = roundStep(upper[axis] - lower[axis], [width / 90, height / 70][axis]);
    const first = Math.ceil(lower[axis] / step);
    context.textAlign = axis === 0 ? 'center' : 'right';
    for (let k = 0; k < 40 && (first + k) * step <= upper[axis]; k++) {
      const [value, [x, y]] = [(first + k) * step, view.toPixel([(first + k) * step, (first + k) * step])];
      if (axis === 0) context.fillRect(x, top + height, 1, 5);
      else context.fillRect(left - 5, y, 5, 1);
      if (axis === 0 && x < left + width - 30) context.fillText(rounded(value, 10), x, top + height + 15);
      if (axis === 1 && y > top + 18) context.fillText(rounded(value, 10), left - 8, y, left - 10);
    }
  }
  Object.assign(context, { fillStyle: themeColour('ink'), font: 'italic 13px system-ui' });
  context.fillText(names[0], left + width, top + height + 15);
  context.fillText(names[1], left - 8, top + 2, left - 10);
}
