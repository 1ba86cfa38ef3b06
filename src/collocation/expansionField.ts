// Expansions as a field. The centres of one shape and one derivative make one spline patch over the whole domain.
import type { Runtime } from '../backend/engine.js';
import { packedExponents } from '../backend/monomials.js';
import type { Task } from '../core/task.js';
import { formAtPoints } from '../field/evaluateNow.js';
import { PointSet } from '../field/evaluatePoints.js';
import { blendOf, differentiate, type Form, operation, sumOf } from '../field/form.js';
import type { Patch } from '../field/patch.js';
import { Patchwork, Zeros } from '../field/patchwork.js';
import { Cell, DEFAULT_OVERLAP, PatchTree } from '../field/tree.js';
import { centreOf, diagonalOf, holds, longestAxis, type Region, type Vector3 } from '../geometry/domain.js';
import { padded } from '../geometry/vector.js';
import { orderOfExponents } from '../rbf/profiles.js';
import { derivativeOfTerms } from '../rbf/radial.js';
import { pointTreeOf } from './sites.js';
import { type Expansion, sumOfTerms, VALUE } from './space.js';

const SURVEYED_CENTRES = 24;
/** By dimension: the most centres that a cell holds, and the nodes along each of its axes that resolve them. */
const [CENTRES_A_CELL, CELL_SIDE] = [
  [3, 9, 27],
  [16, 13, 8],
];
const DEEPEST = 60;

/** The largest sum of the terms' magnitudes, over the largest value: what cancellation costs. */
export function amplificationOf({ space, coefficients }: Expansion): number {
  const { centres, region } = space;
  const step = Math.ceil(centres.length / SURVEYED_CENTRES);
  const inside: Vector3[] = [];
  for (let k = 0; k < centres.length; k++) {
    if (!holds(region, centres[k].point)) continue;
    inside.push(centres[k].point);
    k += step - 1;
  }
  const row = new Float64Array(space.size);
  let [terms, values] = [0, 0];
  for (const point of [space.origin, ...inside]) {
    const { sum, magnitude } = sumOfTerms(space.row({ point, derivatives: VALUE }, row), coefficients);
    [terms, values] = [Math.max(terms, magnitude), Math.max(values, Math.abs(sum))];
  }
  return Math.max(1, terms / (values || 1));
}

function patchesOf({ space, coefficients }: Expansion): Patch[] {
  const {
    centres,
    origin,
    scale,
    basis,
    region: { dimension },
  } = space;
  const groups = new Map<string, { epsilon: number; packed: number; members: [Vector3, number][] }>();
  for (const [k, centre] of centres.entries()) {
    for (const [packed, factor] of centre.derivatives ?? VALUE) {
      // Shapes that differ by rounding alone would each cost a patch, so whoever makes them rounds them.
      const [epsilon, key] = [space.epsilonOf(centre) / scale, `${space.epsilonOf(centre)} ${packed}`];
      if (!groups.has(key)) groups.set(key, { epsilon, packed, members: [] });
      groups
        .get(key)
        ?.members.push([centre.point, coefficients[k] * factor * (-scale) ** orderOfExponents(packed)]);
    }
  }
  return Array.from(groups.values(), ({ epsilon, packed, members }, index) => {
    const axes = [...Array(dimension).keys()];
    const terms = derivativeOfTerms(basis.terms(epsilon), packed);
    const hasPolynomial = index === 0 && space.degree >= 0;
    const data = Float64Array.from([
      ...axes.flatMap((axis) => members.map(([point]) => (point[axis] - origin[axis]) * scale)),
      ...members.map(([, coefficient]) => coefficient),
      ...(hasPolynomial ? coefficients.subarray(centres.length) : [0]),
    ]);
    const shape = { dimension, size: members.length, degree: hasPolynomial ? space.degree : 0, exponent: 3 };
    return {
      data: { kind: 'spline', shape, terms, data },
      origin: origin.slice(0, dimension),
      scale: axes.map(() => scale),
    };
  });
}

export function formOf(expansions: Expansion[]): Form {
  const [
    {
      space: { region },
    },
  ] = expansions;
  const tree = new PatchTree(new Cell({ lower: region.lower, upper: region.upper }));
  return sumOf(
    expansions.flatMap((expansion) => {
      const amplification = amplificationOf(expansion);
      return patchesOf(expansion).map((patch) =>
        blendOf(
          new Patchwork(
            tree,
            {
              kind: 'spline',
              overlapsAgree: true,
              amplification,
              flopsAPoint: 200 + 60 * (patch.data.kind === 'spline' ? patch.data.shape.size : 0),
            },
            [patch],
          ),
        ),
      );
    }),
  );
}

/** Cells that hold a few of the points each, and are halved only while they are wider than `least`. */
function treeAround(region: Region, points: Vector3[], least = 0): PatchTree {
  const divide = (cell: Cell, inside: Vector3[], depth: number): void => {
    if (
      inside.length <= CENTRES_A_CELL[region.dimension - 1] ||
      depth === DEEPEST ||
      diagonalOf(cell.zone) < least
    )
      return;
    const axis = longestAxis(cell.zone);
    for (const child of cell.split(axis, DEFAULT_OVERLAP)) {
      const [low, high] = [child.support.lower[axis], child.support.upper[axis]];
      divide(
        child,
        inside.filter((point) => point[axis] >= low && point[axis] <= high),
        depth + 1,
      );
    }
  };
  const root = new Cell({ lower: region.lower, upper: region.upper });
  divide(root, points, 0);
  return new PatchTree(root);
}

/** For kernels of one radius, 1/ε. A patch has only the centres that reach it. */
export function compactFormOf({ space, coefficients }: Expansion): Form {
  const { region, centres } = space;
  const radius = 1 / centres[0].epsilon;
  const [tree, search] = [
    treeAround(
      region,
      centres.map(({ point }) => point),
      radius,
    ),
    pointTreeOf(region, centres),
  ];
  let members = 0;
  const patches = tree.leaves.map(({ support }) => {
    // A patch needs one centre at least, even if that does not reach it.
    const near = [0];
    search.find(...padded(centreOf(support)), radius + diagonalOf(support) / 2, near);
    const own = [...new Set(near)];
    members += own.length;
    return patchesOf({
      space: space.withCentres(own.map((k) => centres[k])),
      coefficients: Float64Array.from(own, (k) => coefficients[k]),
    })[0];
  });
  return blendOf(
    new Patchwork(
      tree,
      {
        kind: 'spline',
        overlapsAgree: true,
        amplification: amplificationOf({ space, coefficients }),
        flopsAPoint: (100 * members) / patches.length,
      },
      patches,
    ),
  );
}

/** The form, plus zero on a tree that follows the centres. That tells integrals, extrema and contours where the detail is. */
export function withDetail(form: Form, region: Region, points: Vector3[]): Form {
  return operation(
    form,
    '+',
    blendOf(new Zeros(treeAround(region, points), CELL_SIDE[region.dimension - 1])),
  );
}

export function flattened(points: readonly Vector3[], dimension: number): Float64Array {
  const flat = new Float64Array(points.length * dimension);
  for (let k = 0; k < flat.length; k++) flat[k] = points[Math.floor(k / dimension)][k % dimension];
  return flat;
}

/** At points of the domain, on the device if the coefficients leave it enough digits. */
export async function valuesAt(
  form: Form,
  region: Region,
  points: readonly Vector3[],
  runtime: Runtime,
  task: Task,
): Promise<Float64Array> {
  const flat = flattened(points, region.dimension).map((x, k) =>
    Math.max(region.lower[k % region.dimension], Math.min(region.upper[k % region.dimension], x)),
  );
  const values = await (await PointSet.of(region, flat.slice(), false, task)).evaluate(
    form,
    runtime,
    task,
    [0, 0],
  );
  // A point of a curved boundary may lie outside by rounding.
  return values.map((value, k) =>
    Number.isNaN(value)
      ? formAtPoints(
          form,
          flat.subarray(k * region.dimension, (k + 1) * region.dimension),
          region.dimension,
        )[0]
      : value,
  );
}

/** For each point, the derivatives in monomial order: those that `isNeeded`, and zeros. */
export async function jetsAt(
  form: Form,
  region: Region,
  points: readonly Vector3[],
  isNeeded: (packed: number) => boolean,
  runtime: Runtime,
  task: Task,
): Promise<Float64Array[]> {
  const exponents = packedExponents(region.dimension, 2);
  const jets = points.map(() => new Float64Array(exponents.length));
  for (const [term, packed] of exponents.entries()) {
    if (!isNeeded(packed)) continue;
    const derivative = [0, 1, 2]
      .flatMap((axis) => Array<number>((packed >> (8 * axis)) & 255).fill(axis))
      .reduce((own, axis) => differentiate(own, axis), form);
    for (const [k, value] of (await valuesAt(derivative, region, points, runtime, task)).entries())
      jets[k][term] = value;
  }
  return jets;
}
