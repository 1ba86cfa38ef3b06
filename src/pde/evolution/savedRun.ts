// A run in the container of saved fields. Functions cannot be saved, so the problem is given again and compared.
import { PRODUCT_FORMS } from '../../backend/stepping.js';
import { checkShape, readArchive, type Shape, writeArchive } from '../../core/archive.js';
import { norm } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { asBytes, invalid } from '../../core/validate.js';
import type { Nodes } from '../../geometry/nodes.js';
import { multiply } from '../../linalg/sparseAlgebra.js';
import { randomVector } from '../../linalg/spectralRadius.js';
import type { SemiDiscrete } from '../../time/system.js';
import type { Start } from './guard.js';
import { type EvolveOptions, LASTING_KEYS } from './options.js';
import type { Plan } from './plan.js';
import type { Extremes } from './speciesRows.js';

export interface SavedRun {
  kind: 'run';
  nodes: Nodes;
  options: EvolveOptions;
  plan: Plan;
  start: Start;
  extremes: Extremes;
  /** The state at the very start, and what the problem made of it. */
  initial: Float64Array;
  fingerprint: number[];
  integrator: object;
}

/** Sizes of the parts of the rate, each weighted at random. */
export async function fingerprintOf(
  system: SemiDiscrete,
  time: number,
  state: Float64Array,
): Promise<number[]> {
  const weights = randomVector(system.length);
  const { forcing, factors } = system.dataAt(time);
  const nonlinear = new Float64Array(system.length);
  // Away from the state, where different kinetics may well vanish alike.
  await system.kinetics?.addTo(
    nonlinear,
    time,
    state.map((value, k) => value * (1 + weights[k] / 8)),
  );
  return [multiply(system.matrix, weights), forcing, nonlinear, ...factors].map((part) =>
    norm(part.map((value, k) => (value || 0) * (2 + weights[k]))),
  );
}

export function writeRun(run: Omit<SavedRun, 'kind'>): Uint8Array {
  return writeArchive({
    kind: 'run',
    ...run,
    options: Object.fromEntries(LASTING_KEYS.map((key) => [key, run.options[key]])),
  });
}

/** Every array of the state is as long as the first. */
function shapeOf({ initial, plan, integrator }: SavedRun): Shape {
  const order = (integrator as { history?: { order: number } })?.history?.order ?? 0;
  const state = (value: unknown): boolean => value instanceof Float64Array && value.length === initial.length;
  const finite = Number.isFinite;
  const positive = (value: unknown): boolean => typeof value === 'number' && value > 0;
  const within =
    (least: number, most = Infinity) =>
    (value: unknown) =>
      Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
  const count = within(0);
  const linearisedAt = (value: unknown): boolean =>
    value === undefined || (finite((value as { time: unknown })?.time) && state((value as { x: unknown }).x));
  const noise = (list: unknown): boolean => list === undefined || (Array.isArray(list) && list.every(finite));
  const own: Shape =
    plan?.method === 'rk4'
      ? {
          state,
          grid: {
            origin: finite,
            count,
            halvings: within(0, 64),
            patience: 'number',
            peaks: ['number'],
            noise,
          },
        }
      : {
          history: {
            origin: finite,
            front: finite,
            differences: (list) => Array.isArray(list) && list.length > order && list.every(state),
            step: 'number',
            order: within(1, 5),
            equalSteps: count,
            forcedSteps: count,
          },
          system: {
            start: finite,
            peaks: ['number'],
            noise,
            isGrown: (list) => list === undefined || Array.isArray(list),
            rung: count,
            linearisedAt,
          },
        };
  return {
    initial: 'f64',
    nodes: { points: 'f64' },
    options: {},
    plan: {
      method: (method) => method === 'rk4' || method === 'bdf',
      strengths: { hyperviscosity: state, viscosity: state },
      step: (step) => plan.method === 'bdf' || positive(step),
      radius: 'number',
      flowRate: 'number',
      reactionRate: 'number',
      product: (form) => form === undefined || PRODUCT_FORMS.some((known) => known === form),
    },
    start: { time: finite, sizes: ['number'] },
    extremes: { level: 'number', push: 'number', growth: 'number' },
    fingerprint: ['number'],
    integrator: { time: finite, counts: { steps: count }, shown: state, ...own },
  };
}

/** Settings that are given again must be the same. Functions among them are not saved, and must be given again. */
export function readRun(options: EvolveOptions): { saved: SavedRun; options: EvolveOptions } {
  const saved = readArchive(asBytes('resume', options.resume), 'run') as SavedRun;
  if (saved?.kind !== 'run')
    throw new MeshfreeError(
      'invalid-file',
      'These bytes are no saved run. A field is opened by loadField, and can be the initial value of a new run.',
    );
  checkShape(saved, shapeOf(saved), 'run');
  const merged: Record<string, unknown> = { ...options, nodes: saved.nodes };
  const textOf = (value: unknown): string | undefined =>
    JSON.stringify(value, (_, part) =>
      part?.constructor === Object ? Object.fromEntries(Object.entries(part).sort()) : part,
    );
  for (const key of LASTING_KEYS) {
    merged[key] ??= saved.options[key];
    if (textOf(merged[key]) !== textOf(saved.options[key]))
      throw invalid(
        `With resume, ${key}`,
        `left out, or as it was saved (${textOf(saved.options[key]) ?? 'the default'})`,
        options[key],
      );
  }
  return { saved, options: merged };
}

export function otherProblemError(): MeshfreeError {
  return new MeshfreeError(
    'invalid-argument',
    'The run was saved from another problem: its equation or its conditions differ. To go on with this one, start a new run with its values as initial, and with startTime.',
  );
}

/** Weights from another backend differ in their last digits. */
export function checkFingerprint(saved: number[], own: number[]): void {
  if (saved.length !== own.length || saved.some((size, k) => !(Math.abs(size - own[k]) <= 1e-4 * size)))
    throw otherProblemError();
}
