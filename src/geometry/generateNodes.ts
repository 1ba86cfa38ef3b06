import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, checkPositive } from '../core/validate.js';
import { asRegion, type Domain, diagonalOf, type Region } from './domain.js';
import type { Nodes } from './nodes.js';
import { poissonDiskNodes } from './poissonDisk.js';

export interface NodeOptions extends TaskOptions {
  /** The total, interior and boundary. It is met within about 2%. */
  count?: number;
  /** Instead of `count`: the least distance between interior nodes. */
  spacing?: number;
  seed?: number;
}

const DEFAULT_COUNT = [200, 4000, 10_000];
const COUNT_TOLERANCE = 0.02;
const MOST_ATTEMPTS = 6;

// Measured nodes per spacing^dimension inside, and net of the layer that they displace on the boundary.
const INTERIOR_DENSITY = [1, 0.84, 0.79];
const BOUNDARY_DENSITY = [0.5, 0.6, 0.45];

function countModel(region: Region): (spacing: number) => number {
  const { dimension, volume } = region;
  const { corners, curves, surface } = region.boundary();
  const extent =
    surface?.area ??
    (dimension === 1 ? corners.length : curves.reduce((sum, curve) => sum + curve.length, 0));
  return (spacing) =>
    (INTERIOR_DENSITY[dimension - 1] * volume + BOUNDARY_DENSITY[dimension - 1] * extent * spacing) /
    spacing ** dimension;
}

function spacingFor(count: number, model: (spacing: number) => number, diagonal: number): number {
  let [low, high] = [1e-9 * diagonal, diagonal];
  while (high > 1.0001 * low) {
    const middle = Math.sqrt(low) * Math.sqrt(high);
    if (model(middle) > count) low = middle;
    else high = middle;
  }
  return high;
}

async function nodesByCount(region: Region, count: number, seed: number, task: Task): Promise<Nodes> {
  const model = countModel(region);
  const miss = (nodes: Nodes): number => Math.abs(nodes.points.length / nodes.dimension / count - 1);
  let best: Nodes | undefined;
  let aim = count;
  for (let attempt = 0; attempt < MOST_ATTEMPTS && !(best && miss(best) <= COUNT_TOLERANCE); attempt++) {
    const nodes = await poissonDiskNodes(
      region,
      spacingFor(aim, model, diagonalOf(region)),
      seed,
      count,
      task,
    );
    aim *= count / (nodes.points.length / nodes.dimension);
    if (!best || miss(nodes) < miss(best)) best = nodes;
  }
  return best as Nodes;
}

export async function placeNodes(
  region: Region,
  { count, spacing, seed = 1 }: NodeOptions,
  task: Task,
): Promise<Nodes> {
  checkInteger('seed', seed, 0);
  if (count !== undefined && spacing !== undefined) {
    throw new MeshfreeError('invalid-argument', 'Give count or spacing, not both.', {
      value: { count, spacing },
    });
  }
  const expected =
    spacing === undefined
      ? checkInteger('The count of nodes', count ?? DEFAULT_COUNT[region.dimension - 1], 3)
      : countModel(region)(checkPositive('spacing', spacing));
  checkLimit('nodes', expected, LIMITS.nodes);
  const nodes = await task.stage('nodes', 'cpu', () =>
    spacing === undefined
      ? nodesByCount(region, expected, seed, task)
      : poissonDiskNodes(region, spacing, seed, expected, task),
  );
  if (nodes.interiorCount > 0) return nodes;
  const total = nodes.points.length / nodes.dimension;
  const message = `All ${formatCount(total)} nodes lie on the boundary: the domain is thinner than their spacing. Ask for more nodes.`;
  throw new MeshfreeError('degenerate-nodes', message, { value: total });
}

/** Evenly spread nodes on a domain's corners, sharp edges and faces, and inside it. */
export async function generateNodes(domain: Domain, options: NodeOptions = {}): Promise<Nodes> {
  checkKeys('the options of generateNodes', options, ['count', 'spacing', 'seed', ...TASK_KEYS]);
  return placeNodes(asRegion(domain), options, new Task(options));
}
