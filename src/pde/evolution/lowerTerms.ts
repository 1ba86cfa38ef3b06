// A species' terms below second order, node by node. Without diffusion they include its boundary conditions, as
// penalties in proportion to the flow that enters. Those vanish where it leaves, also if it turns with time.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { atPoint, type PointFunction, pointOf } from '../../core/sample.js';
import { paddedAt } from '../../geometry/vector.js';
import { dataOf } from './boundaryLoad.js';
import { dependsOnTime } from './clock.js';
import type { Species } from './problem.js';
import type { Opening, Space } from './space.js';

export interface LowerTerms {
  /** By axis. None without a flow. */
  velocity: Float64Array[];
  reaction: Float64Array;
  source: Float64Array;
  damping: Float64Array;
  /** The inflow's share of `reaction`. */
  penalties: Float64Array;
  /** The largest of the flow itself. */
  speed: number;
  /** For a bound on the solution: the largest value that flows in, any other source, and the fastest growth. */
  level: number;
  push: number;
  growth: number;
}

/** Of the largest speed: a slower flow through a wall is that wall's roughness, and needs no condition. */
const LEAST_INFLOW = 1e-3;
/** In units of inflow / spacing. Below about 4, one-sided stencils are unstable at corners. */
const PENALTY = 5;

export class LowerTermSampler {
  /** Which of them depend on the time. */
  readonly varies: Record<'velocity' | 'reaction' | 'source' | 'damping', boolean>;
  private readonly openings: Opening[];
  private readonly kept = new Map<unknown, Float64Array[]>();
  private readonly isOwnTimed: LowerTermSampler['varies'];

  constructor(
    private readonly species: Species,
    private readonly space: Space,
    time: number,
  ) {
    const { given, diffusion, velocity } = species;
    const isTimed = (value: unknown): boolean => dependsOnTime(value, space.nodes, time);
    const own = {
      velocity: isTimed(given.velocity),
      reaction: isTimed(given.reaction),
      source: isTimed(given.source),
      damping: isTimed(given.damping),
    };
    const conditions = given.boundary ?? [];
    this.openings = velocity && diffusion === undefined ? space.openings(species) : [];
    const penaltiesVary =
      this.openings.length > 0 &&
      (own.velocity || isTimed(conditions.map(({ robin }) => [robin?.a, robin?.b])));
    const dataVary = isTimed(conditions.map(dataOf));
    this.isOwnTimed = own;
    this.varies = {
      ...own,
      velocity: own.velocity || penaltiesVary,
      reaction: own.reaction || penaltiesVary,
      source: own.source || penaltiesVary || dataVary,
    };
  }

  private sample(name: keyof LowerTermSampler['varies'], width: number): Float64Array[] {
    const { points, dimension, count } = this.space.tree;
    const f = this.species[name] as PointFunction<number | ArrayLike<number>> | undefined;
    let columns = this.kept.get(name);
    if (!columns) {
      columns = Array.from({ length: f ? width : 0 }, () => new Float64Array(count));
      for (let position = 0; f && position < count; position++) {
        const value = atPoint(f, points, dimension, position);
        if (typeof value === 'number') columns[0][position] = value;
        else for (let k = 0; k < width; k++) columns[k][position] = value[k];
      }
      if (!this.isOwnTimed[name]) this.kept.set(name, columns);
    }
    return this.openings.length > 0 ? columns.map((column) => column.slice()) : columns;
  }

  private addPenalties(terms: LowerTerms): void {
    const { tree, spacings } = this.space;
    const { velocity, reaction, source } = terms;
    const inflows = this.openings.map(({ position, normal }) =>
      velocity.reduce((sum, part, axis) => sum - part[position] * normal[axis], 0),
    );
    this.openings.forEach(({ position, normal, condition }, k) => {
      if (inflows[k] <= (condition ? 0 : LEAST_INFLOW * terms.speed)) return;
      if (!condition?.terms) {
        const point = pointOf(tree.points, tree.dimension, position);
        throw new MeshfreeError(
          'missing-boundary-condition',
          `The flow enters at ${formatPoint(point)}, where there is no condition. Give the value that it brings, as in boundary: [{ value: 0 }].`,
          { value: point },
        );
      }
      const { a, b, values } = condition.terms(paddedAt(tree.points, tree.dimension, position), normal);
      const weight =
        (Math.sign(b || a) * inflows[k]) / (Math.abs(b) + (Math.abs(a) * spacings[position]) / PENALTY);
      reaction[position] += weight * a;
      terms.penalties[position] += weight * a;
      source[position] += weight * values[0];
      for (const [axis, part] of velocity.entries()) part[position] += weight * b * normal[axis];
      if (weight * a > 0) terms.level = Math.max(terms.level, Math.abs(values[0] / a));
      else terms.push = Math.max(terms.push, Math.abs(source[position]));
      terms.growth = Math.max(terms.growth, -weight * a);
    });
  }

  /** At the clock's time. The caller leaves the arrays alone. */
  now(): LowerTerms {
    const velocity = this.sample('velocity', this.space.tree.dimension);
    const [[reaction], [source], [damping]] = (['reaction', 'source', 'damping'] as const).map((name) =>
      this.sample(name, 1),
    );
    let [squaredSpeed, growth] = [0, 0];
    for (let position = 0; position < source.length; position++) {
      let squared = 0;
      for (const part of velocity) squared += part[position] ** 2;
      squaredSpeed = Math.max(squaredSpeed, squared);
      if (reaction[position] < 0 || damping[position] < 0) {
        const rate = Math.max(0, -reaction[position]);
        growth = Math.max(
          growth,
          Math.max(0, -damping[position]) + (this.species.isWave ? Math.sqrt(rate) : rate),
        );
      }
    }
    const terms = {
      velocity,
      reaction,
      source,
      damping,
      penalties: new Float64Array(source.length),
      speed: Math.sqrt(squaredSpeed),
      level: 0,
      push: largestMagnitude(source),
      growth,
    };
    this.addPenalties(terms);
    return terms;
  }
}
