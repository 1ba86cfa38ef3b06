// A fitted formula, one of its derivatives or its error: as a curve, a map, or a slice through a solid.
import type { DeviceField, Field } from 'meshfree-gpu';
import { MeshfreeError } from 'meshfree-gpu';
import type { FormulaFunction } from 'meshfree-gpu/io';
import { sampleImage } from '../draw/image.js';
import { type Layer, UNIT_SQUARE } from '../draw/layers.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes, drawCurve, drawIntervals, drawZones } from '../draw/sketch.js';
import { pause } from '../page/dom.js';
import type { Watch } from '../page/jobs.js';
import { placed, rangeOf, rounded, spaced, widened } from '../page/numbers.js';
import type { Workspace } from '../page/workspace.js';
import { maskOutside, type Shape } from './shapes.js';

export const ASPECTS = {
  value: 'The function',
  x: 'Derivative in x',
  y: 'Derivative in y',
  z: 'Derivative in z',
  error: 'The error',
};
export type Aspect = keyof typeof ASPECTS;

export interface Fit {
  f: FormulaFunction;
  field: Field;
  shape: Shape;
  /** Shared by all its maps. */
  view: PlaneView;
}

export interface Look {
  aspect: Aspect;
  /** These are read at each frame. `slice` is a share of the height. */
  patches: { value: boolean };
  slice: { value: number };
}

const LEAST_ERROR = 1e-17;
const SURVEY_SIDE = [4001, 257, 49];

/** So that a pole does not flatten the rest. */
function withoutOutliers(values: Float64Array): Float64Array {
  const sorted = values.filter(Number.isFinite).sort();
  return sorted.subarray(0.01 * sorted.length, 0.99 * sorted.length + 1);
}

async function errorsOn({ f, field }: Fit, axes: Float64Array[], signal: AbortSignal): Promise<Float64Array> {
  const values = await field.evaluateGrid(axes, { signal });
  const [xs, ys = [0], zs = [0]] = axes;
  for (let k = 0; k < values.length; k++) {
    const row = Math.floor(k / xs.length);
    const exact = Number.isNaN(values[k])
      ? 0
      : f(xs[k % xs.length], ys[row % ys.length], zs[Math.floor(row / ys.length)]);
    values[k] = Math.log10(Math.max(LEAST_ERROR, Math.abs(values[k] - exact)));
    if (k % 65_536 !== 65_535) continue;
    await pause();
    signal.throwIfAborted();
  }
  return values;
}

/** Undefined if it has to be sampled into an image instead. */
async function uploaded(
  { hardware: { device, painter } }: Workspace,
  field: Field,
  watch: Watch,
): Promise<DeviceField | undefined> {
  if (!device || field.dimension === 1) return undefined;
  const onDevice = await field
    .toDevice({ device, origin: field.domain.lower, gradient: false, ...watch })
    .catch((error: unknown) => {
      // It is too large for one buffer, or for f32.
      if (error instanceof MeshfreeError && error.code !== 'aborted') return undefined;
      throw error;
    });
  if (onDevice) await painter?.prepare?.(onDevice, field.dimension);
  return onDevice;
}

/** Returns what must be called when the slice moves. */
export async function showFit(
  page: Workspace,
  fit: Fit,
  { aspect, patches, slice }: Look,
  watch: Watch,
): Promise<() => void> {
  const { dimension, domain } = fit.field;
  const { lower, upper } = domain;
  const isError = aspect === 'error';
  const field =
    isError || aspect === 'value'
      ? fit.field
      : fit.field.derivative(lower.map((_, axis) => Number('xyz'[axis] === aspect)));
  const label = isError ? 'log₁₀ error' : aspect === 'value' ? 'f' : `∂f/∂${aspect}`;
  const sample = (axes: Float64Array[], signal: AbortSignal): Promise<Float64Array> =>
    isError ? errorsOn(fit, axes, signal) : field.evaluateGrid(axes, { signal });
  const survey = await sample(
    lower.map((low, axis) => spaced(low, upper[axis], SURVEY_SIDE[dimension - 1])),
    watch.signal,
  );
  const range = widened(rangeOf(fit.field.report.converged ? survey : withoutOutliers(survey)));
  const view = page.stage.fit(
    dimension === 1
      ? new PlaneView({ lower: [lower[0], range[0]], upper: [upper[0], range[1]] }, true)
      : fit.view,
  );
  const height = (): number[] => (dimension === 3 ? [lower[2] + slice.value * (upper[2] - lower[2])] : []);
  const zones = fit.field.zones();
  let [image, curve]: [() => Layer[], Float64Array[]] = [() => [], []];
  let isShown = true;

  async function resample({ signal }: Watch): Promise<void> {
    if (!isShown) return;
    if (dimension > 1)
      image = await sampleImage(view, domain, (axes) =>
        sample([...axes, ...height().map((z) => Float64Array.of(z))], signal),
      );
    else {
      const seen = view.visible({ lower, upper }) ?? domain;
      const xs = spaced(seen.lower[0], seen.upper[0], 4 * view.size[0]);
      curve = [xs, await sample([xs], signal)];
    }
    page.stage.redraw();
  }

  function sampledLayers(onDevice: DeviceField): Layer[] {
    const seen = view.visible(domain);
    if (!seen) return [];
    const [width, depth] = seen.upper.map((high, axis) => high - seen.lower[axis]);
    const [x, y] = seen.lower.map((low, axis) => low - lower[axis]);
    return [
      {
        shape: 'triangles',
        geometry: UNIT_SQUARE,
        transform: view.transformTo(seen),
        field: onDevice,
        coordinates: [
          [width, 0, 0, x],
          [0, depth, 0, y],
        ],
        slice: dimension === 3 ? height()[0] - lower[2] : 0,
      },
    ];
  }

  const onDevice = isError ? undefined : await uploaded(page, field, watch);
  if (!onDevice) await resample(watch);
  const update = (): void => void (onDevice ? page.stage.redraw() : page.jobs.follow(resample));
  page.stage.show({
    view,
    description: `${ASPECTS[aspect]}, as a ${['curve', 'map', 'slice'][dimension - 1]}.`,
    legend: dimension > 1 ? { label: isError ? 'log₁₀ of the error |fit − f|' : label, range } : undefined,
    layers: () => (onDevice ? sampledLayers(onDevice) : image()),
    overlay(context) {
      const [z] = height();
      if (dimension === 1) {
        if (patches.value) drawIntervals(context, view, zones, range);
        drawCurve(context, view, curve[0], curve[1]);
      } else {
        if (patches.value)
          drawZones(
            context,
            view,
            zones.filter((zone) => !(z < zone.lower[2] || z > zone.upper[2])),
          );
        maskOutside(context, view, fit.shape, z);
      }
      drawAxes(context, view, ['x', dimension === 1 ? label : 'y']);
    },
    probe(at) {
      const point = [...view.toPoint(at).slice(0, dimension), ...height()] as [number];
      const value = field.at(...point);
      if (Number.isNaN(value)) return undefined;
      return `${isError ? `Error = ${rounded(value - fit.f(...point), 2)}` : `${label} = ${rounded(value, 8)}`} at ${placed(point, 8)}`;
    },
    onViewChange: update,
  });
  page.hold('picture', () => {
    isShown = false;
    onDevice?.destroy();
  });
  return update;
}
