import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { type Coefficient, checkedFunction } from '../core/sample.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkPositive,
  copyFinite,
  countPoints,
  invalid,
} from '../core/validate.js';
import { Box } from './box.js';
import { asRegion, type Domain, diagonalOf, type Region } from './domain.js';
import { cutIntoFacets, type Spacing } from './facets.js';
import { featureSpacing } from './featureSpacing.js';
import { BOUNDARY_METHODS, DISK_DENSITY, type Layout, layOutNodes, NODE_METHODS } from './layOutNodes.js';
import type { Nodes } from './nodes.js';
import { cellCount, haltonPoint } from './pointSequences.js';
import { Sphere } from './sphere.js';
import { latticeSpacing, SPHERE_METHODS, type SphereMethod, unitSphereNodes } from './sphereNodes.js';
import { cross, lengthOf, subtract } from './vector.js';

export interface NodeOptions extends TaskOptions {
  /** The total, interior and boundary. It is met within about 2%, or as nearly as a lattice allows. */
  count?: number;
  /**
   * The least distance between Poisson-disk nodes, which may vary; for the other methods, the side of the cube
   * that a node has to itself. With `count`, a function is scaled to meet it, and 'features' is one that shrinks
   * toward small holes, narrow faces and thin walls.
   */
  spacing?: Coefficient | 'features';
  /** For the interior. The default is 'poisson-disk', and on a sphere 'minimum-energy'. */
  method?: Layout['method'] | SphereMethod;
  /** 'even' is the default, but for Cartesian nodes in a box, where it is 'grid'. Or the points themselves. */
  boundary?: (typeof BOUNDARY_METHODS)[number] | ArrayLike<number>;
  seed?: number;
}

const DEFAULT_COUNT = [200, 4000, 10_000];
const MOST_FOR_FEATURES = 6;
const COUNT_TOLERANCE = 0.02;
const MOST_ATTEMPTS = 6;
/** Measured nodes per spacing^(dimension − 1) of boundary, net of the layer that they displace. */
const BOUNDARY_DENSITY = [0.5, 0.6, 0.45];
const SURVEY_POINTS = 8192;

/** The volume, and the mean of 1 / spacing^dimension in it. A curved volume is only sampled, which is far quicker. */
function survey(region: Region, shape: Spacing | undefined): { volume: number; density: number } {
  const isMeasured = !region.boundary().isApproximate;
  if (isMeasured && !shape) return { volume: region.volume, density: 1 };
  let [tried, inside, sum] = [0, 0, 0];
  while (inside < SURVEY_POINTS && tried < 64 * SURVEY_POINTS) {
    const point = haltonPoint(region, ++tried);
    if (!region.contains(...point)) continue;
    inside++;
    sum += (shape?.(point) ?? 1) ** -region.dimension;
  }
  if (inside === 0 && !isMeasured)
    throw new MeshfreeError(
      'degenerate-nodes',
      'The domain is empty, or fills too little of its bounding box to be found.',
      { value: region },
    );
  return {
    volume: isMeasured ? region.volume : (cellCount(region, 1) * inside) / tried,
    density: sum / inside || 1,
  };
}

/** About how many nodes there are when the spacing is `scale`, times `shape` if there is one. */
function countModel(
  region: Region,
  { method }: Layout,
  shape: Spacing | undefined,
): (scale: number) => number {
  const { dimension } = region;
  const { corners, curves } = region.boundary();
  const { volume, density } = survey(region, shape);
  const coarse = diagonalOf(region) / 16;
  const areas = cutIntoFacets(region, () => coarse, Infinity, coarse).facets.map(
    ({ corners: [a, b, c] }) => lengthOf(cross(subtract(b, a), subtract(c, a))) / 2,
  );
  const extent = [[corners.length], curves.map(({ length }) => length), areas][dimension - 1].reduce(
    (sum, part) => sum + part,
    0,
  );
  return (scale) => {
    const spacing = scale * density ** (-1 / dimension);
    return (
      ((method === 'poisson-disk' ? DISK_DENSITY[dimension - 1] : 1) * volume +
        BOUNDARY_DENSITY[dimension - 1] * extent * spacing) /
      spacing ** dimension
    );
  };
}

function scaleFor(count: number, model: (scale: number) => number): number {
  let [low, high] = [1e-100, 1e100];
  while (high > 1.0001 * low) {
    const middle = Math.sqrt(low) * Math.sqrt(high);
    if (model(middle) > count) low = middle;
    else high = middle;
  }
  return high;
}

async function nodesByCount(
  count: number,
  model: (scale: number) => number,
  layOut: (scale: number) => Promise<Nodes>,
): Promise<Nodes> {
  const miss = (nodes: Nodes): number => Math.abs(nodes.points.length / nodes.dimension / count - 1);
  let best: Nodes | undefined;
  let aim = count;
  for (let attempt = 0; attempt < MOST_ATTEMPTS && !(best && miss(best) <= COUNT_TOLERANCE); attempt++) {
    const nodes = await layOut(scaleFor(aim, model));
    aim *= Math.min(8, count / (nodes.points.length / nodes.dimension));
    if (!best || miss(nodes) < miss(best)) best = nodes;
  }
  return best as Nodes;
}

function checkedSpacing(spacing: unknown, dimension: number): Spacing {
  const f = checkedFunction('spacing', spacing, dimension);
  return (point) => {
    const value = f(point[0], point[1], point[2]);
    if (value > 0) return value;
    throw invalid(`spacing at ${formatPoint(point.slice(0, dimension))}`, 'positive', value);
  };
}

function checkLayout(region: Region, options: NodeOptions): Layout {
  const method = checkChoice('method', options.method ?? 'poisson-disk', NODE_METHODS);
  const { boundary: given = method === 'cartesian' && region instanceof Box ? 'grid' : 'even' } = options;
  const boundary =
    typeof given === 'string'
      ? checkChoice('boundary', given, BOUNDARY_METHODS)
      : copyFinite('boundary', given);
  if (typeof boundary !== 'string' && countPoints('boundary', boundary, region.dimension) === 0)
    throw invalid('boundary', 'at least one point', given);
  if (boundary === 'grid' && !(region instanceof Box))
    throw invalid('Unless the domain is a box, boundary', "'even', 'projected' or some points", boundary);
  if (
    (typeof options.spacing === 'function' || options.spacing === 'features') &&
    (method !== 'poisson-disk' || boundary === 'grid')
  )
    throw invalid("Unless the method is 'poisson-disk', with no grid, spacing", 'a number', options.spacing);
  return { method, boundary, seed: checkInteger('seed', options.seed ?? 1, 0) };
}

function checkHasInterior(nodes: Nodes): Nodes {
  if (nodes.interiorCount > 0) return nodes;
  const total = nodes.points.length / nodes.dimension;
  const message = `All ${formatCount(total)} nodes lie on the boundary: the domain is thinner than their spacing. Ask for more nodes.`;
  throw new MeshfreeError('degenerate-nodes', message, { value: total });
}

async function placeOnSphere(
  { ball }: Sphere,
  { count, spacing, method = 'minimum-energy', boundary, seed = 1 }: NodeOptions,
  task: Task,
): Promise<Nodes> {
  if (boundary !== undefined) throw invalid('On a sphere, boundary', 'left out', boundary);
  if (spacing !== undefined && count !== undefined)
    throw invalid('With a count, spacing', 'left out', spacing);
  const wanted =
    spacing === undefined
      ? (count ?? DEFAULT_COUNT[1])
      : Math.round(((latticeSpacing(1) * ball.radius) / checkPositive('On a sphere, spacing', spacing)) ** 2);
  checkLimit('nodes', checkInteger('The count of nodes', wanted, 12), 'nodes');
  const [kind, start] = [
    checkChoice('On a sphere, method', method, SPHERE_METHODS),
    checkInteger('seed', seed, 0),
  ];
  const points = await task.stage('nodes', 'cpu', () => unitSphereNodes(kind, wanted, start, task));
  return {
    dimension: 3,
    points: points.map((x, k) => ball.centre[k % 3] + ball.radius * x),
    interiorCount: points.length / 3,
  };
}

export async function placeNodes(region: Region, options: NodeOptions, task: Task): Promise<Nodes> {
  if (region instanceof Sphere) return placeOnSphere(region, options, task);
  const { count } = options;
  const spacing = options.spacing === 'features' ? undefined : options.spacing;
  const layout = checkLayout(region, options);
  const custom = typeof spacing === 'function' ? checkedSpacing(spacing, region.dimension) : undefined;
  if (count !== undefined && spacing !== undefined && !custom) {
    throw new MeshfreeError(
      'invalid-argument',
      'Give count or spacing, not both, unless spacing is a function.',
      { value: { count, spacing } },
    );
  }
  const isCounted = count !== undefined || spacing === undefined;
  const given = isCounted
    ? checkInteger('The count of nodes', count ?? DEFAULT_COUNT[region.dimension - 1], 3)
    : custom
      ? 1
      : checkPositive('spacing', spacing);
  const nodes = await task.stage('nodes', 'cpu', async () => {
    checkLimit('nodes', isCounted ? given : 0, 'nodes');
    const shape =
      options.spacing === 'features'
        ? await featureSpacing(region, scaleFor(given, countModel(region, layout, undefined)), task)
        : custom;
    const model = countModel(region, layout, shape);
    // Unless a count is asked for, features get their nodes on top of the usual ones.
    const expected = !isCounted
      ? model(given)
      : count === undefined && shape
        ? Math.min(MOST_FOR_FEATURES * given, model(1))
        : given;
    checkLimit('nodes', expected, 'nodes');
    const layOut = (scale: number): Promise<Nodes> =>
      layOutNodes(region, layout, shape ? (point) => scale * shape(point) : scale, expected, task);
    return isCounted ? nodesByCount(expected, model, layOut) : layOut(given);
  });
  return checkHasInterior(nodes);
}

/** Nodes on a domain's corners, sharp edges and faces, and inside it. */
export async function generateNodes(domain: Domain, options: NodeOptions = {}): Promise<Nodes> {
  checkKeys('the options of generateNodes', options, [
    'count',
    'spacing',
    'method',
    'boundary',
    'seed',
    ...TASK_KEYS,
  ]);
  return placeNodes(asRegion(domain), options, new Task(options));
}
