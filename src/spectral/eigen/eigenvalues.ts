import { type Engine, resolveEngine } from '../../backend/engine.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatCount } from '../../core/format.js';
import { TASK_KEYS, Task, type TaskOptions } from '../../core/task.js';
import { checkInteger, checkKeys, checkTolerance } from '../../core/validate.js';
import { cpuReport } from '../../field/cpuReport.js';
import type { Field, FieldReport } from '../../field/field.js';
import { PatchField } from '../../field/patchField.js';
import type { Domain } from '../../geometry/domain.js';
import type { RitzPair } from '../../linalg/arnoldi.js';
import { type Complex, minus, modulus, over } from '../../linalg/dense/complexEigen.js';
import type { Equation } from '../../pde/model.js';
import { checkSmoothDiffusion } from '../../pde/pointwise/smoothDiffusion.js';
import type { CompositeGrid } from '../grid/compositeGrid.js';
import { GridScheme } from '../grid/gridScheme.js';
import { Intervals } from '../line/intervals.js';
import { formsOnIntervals } from '../line/lineField.js';
import type { LineCondition, LineJet } from '../line/problem.js';
import { onIntervals } from '../line/resample.js';
import type { LineScheme } from '../line/scheme.js';
import { firstIntervals } from '../line/solveOnLine.js';
import { checkBreaks } from '../options.js';
import { checkComplex, Pencil } from './pencil.js';

type Entry = number | Complex;

/** operator(u) = λ·mass(u). Both are linear, and get real jets. The default mass is u itself. */
export interface EigenProblem {
  domain: Domain;
  equation: (Omit<Equation, 'source'> | { operator(u: LineJet, x: number): Entry }) & {
    mass?(u: LineJet, x: number): Entry;
  };
  boundary: readonly LineCondition<LineJet, Entry>[];
}

export interface CoupledEigenProblem {
  domain: Domain;
  equation: {
    unknowns: number;
    operator(u: LineJet[], x: number): ArrayLike<Entry>;
    mass?(u: LineJet[], x: number): ArrayLike<Entry>;
  };
  boundary: readonly LineCondition<LineJet[], Entry>[];
}

export interface EigenOptions extends TaskOptions {
  /** Those nearest to this are found. The default is 0. */
  near?: Entry;
  /** The default is 6. */
  count?: number;
  /** How well two resolutions must agree, relative to the largest of |λ| and |λ − near|. The default is 1e-8. */
  tolerance?: number;
  /** The default is 2,000. */
  maxNodes?: number;
  /** Places at which the coefficients change fast, or jump. */
  breaks?: ArrayLike<number>;
  /** In place of intervals that are refined. */
  grid?: CompositeGrid;
  engine?: Engine;
}

export interface Eigenpair extends Complex {
  /** The difference between the last two resolutions. */
  errorEstimate: number;
  /** An unknown of the eigenfunction. The largest value of all its unknowns is about 1. */
  mode(unknown?: number): { re: Field; im: Field };
}

export interface EigenReport extends FieldReport {
  nodes: number;
  /** Values that a second resolution did not confirm: spurious, or not resolved. */
  rejected: Complex[];
}

const SIZE = 16;
/** Beyond those asked for, since the last of one resolution may be missing from the other's list. */
const SPARE = 2;

/** Each is matched with a value of its own, so that a double eigenvalue needs two. */
function differences(pairs: RitzPair[], earlier: RitzPair[]): number[] {
  const free = earlier.map(({ value }) => value);
  return pairs.map(({ value }) => {
    const distances = free.map((other) => modulus(minus(other, value)));
    const least = Math.min(...distances);
    if (least <= 1e-3 * modulus(value)) free.splice(distances.indexOf(least), 1);
    return least;
  });
}

/** Its real and imaginary parts, turned so that its largest value is 1. */
function normalised(scheme: LineScheme, vector: Float64Array): Float64Array[] {
  const [re, im] = [vector.subarray(0, scheme.length), vector.subarray(scheme.length)];
  const [res, ims] = [re, im].map((part) =>
    Float64Array.from(
      scheme
        .curves(part)(scheme.sites)
        .flatMap((values) => [...values]),
    ),
  );
  const sizes = res.map((part, k) => Math.hypot(part, ims[k]));
  const peak = sizes.indexOf(largestMagnitude(sizes));
  const turn = over({ re: 1, im: 0 }, { re: res[peak], im: ims[peak] });
  return [
    re.map((part, k) => turn.re * part - turn.im * im[k]),
    re.map((part, k) => turn.im * part + turn.re * im[k]),
  ];
}

/** The eigenvalues of a problem on an interval that lie nearest to a point, nearest first. */
export async function eigenvalues(
  problem: EigenProblem,
  options?: EigenOptions,
): Promise<{ values: Eigenpair[]; report: EigenReport }>;
export async function eigenvalues(
  problem: CoupledEigenProblem,
  options?: EigenOptions,
): Promise<{ values: Eigenpair[]; report: EigenReport }>;
export async function eigenvalues(
  problem: EigenProblem | CoupledEigenProblem,
  options: EigenOptions = {},
): Promise<{ values: Eigenpair[]; report: EigenReport }> {
  checkKeys('the options of eigenvalues', options, [
    'near',
    'count',
    'tolerance',
    'maxNodes',
    'breaks',
    'grid',
    'engine',
    ...TASK_KEYS,
  ]);
  const [pencil, task, near] = [
    new Pencil(problem),
    new Task(options),
    checkComplex('near', options.near ?? 0),
  ];
  const { model } = pencil;
  const [count, tolerance] = [
    checkInteger('count', options.count ?? 6, 1, 200),
    checkTolerance(options.tolerance ?? 1e-8),
  ];
  const maxNodes = checkInteger('maxNodes', options.maxNodes ?? 2000, 1);
  const breaks = checkBreaks(options, model.region);
  const first = options.grid ? GridScheme.of(model, options.grid) : firstIntervals(model, breaks, SIZE);
  const engine = await resolveEngine(options.engine, task);
  await checkSmoothDiffusion(model.conductivities, model.region, engine);
  const distanceOf = ({ value }: RitzPair): number => modulus(minus(value, near));
  let shift = near;

  /** A shift on an eigenvalue leaves the others few digits, so it is moved off. */
  async function nearest(scheme: LineScheme, wanted: number): Promise<RitzPair[]> {
    for (let tries = 0; tries < 8; tries++) {
      const pairs = await pencil.nearest(scheme, shift, wanted, task);
      const distances = (pairs ?? []).map(({ value }) => modulus(minus(value, shift)));
      const gap = distances.find((distance) => distance > 1e5 * distances[0]);
      // Those nearest to a shift that has strayed are not the nearest to `near`.
      const reach = distances.at(-1) ?? Infinity;
      const hasStrayed = shift.re - near.re > 0.01 * reach;
      if (pairs && gap === undefined && !hasStrayed && (pairs.length === wanted || tries > 2))
        return pairs.sort((a, b) => distanceOf(a) - distanceOf(b));
      const room = gap ?? (hasStrayed ? reach : undefined);
      const offset =
        room === undefined
          ? 1e-9 * 100 ** tries * (modulus(near) || pencil.sizeAt(first.sites))
          : 1e-3 * room;
      shift = { re: near.re + offset, im: near.im };
    }
    throw new MeshfreeError(
      'singular-system',
      'Every number is an eigenvalue: some equations or conditions repeat each other.',
      { value: near },
    );
  }

  const { scheme, accepted, rejected } = await task.stage('eigenvalues', 'cpu', async () => {
    // On the user's grid there is no finer one to drive spurious values away.
    const wanted = count + (first instanceof Intervals ? SPARE : count + 2 * SPARE);
    let coarse: LineScheme = first instanceof Intervals ? first : first.finer();
    let earlier = await nearest(coarse, wanted);
    for (let round = 0; ; round++) {
      // A higher degree first, which costs little, and then narrower intervals.
      const scheme: LineScheme =
        coarse instanceof Intervals ? (round > 0 ? coarse.split(() => true) : coarse.finer()) : first;
      const pairs = await nearest(scheme, wanted);
      const errors = differences(pairs, earlier);
      const scale = 1e-3 * distanceOf(pairs.at(-1) ?? { value: near, vector: new Float64Array() });
      const judged = pairs.map((pair, k) => ({
        ...pair,
        error: errors[k],
        agrees: errors[k] <= tolerance * Math.max(scale, modulus(pair.value), distanceOf(pair)),
      }));
      const accepted = judged.filter(({ agrees }) => agrees).slice(0, count);
      const rejected = judged
        .slice(0, accepted.length < count ? undefined : judged.indexOf(accepted[count - 1]))
        .filter(({ agrees }) => !agrees);
      if (
        (accepted.length === count && rejected.length === 0) ||
        scheme instanceof GridScheme ||
        2 * scheme.sites.length > maxNodes
      )
        return { scheme, accepted, rejected };
      [coarse, earlier] = [scheme, pairs];
    }
  });
  const converged = accepted.length === count && (rejected.length === 0 || scheme instanceof GridScheme);
  if (!converged || rejected.length > 0)
    task.warnings.push(
      `On ${formatCount(scheme.sites.length)} nodes, ${accepted.length} of ${count} eigenvalues agree between two resolutions. ${rejected.length} others do not, and are in report.rejected: they are spurious or not resolved. More nodes, breaks at layers or a higher tolerance may confirm them.`,
    );
  const report = {
    ...cpuReport(task, converged),
    nodes: scheme.sites.length,
    rejected: rejected.map(({ value }) => value),
  };
  const values = accepted.map(
    ({ value, vector, error }): Eigenpair => ({
      ...value,
      errorEstimate: error,
      mode(unknown = 0) {
        checkInteger('unknown', unknown, 0, model.orders.length - 1);
        const [re, im] = normalised(scheme, vector).map((part) => {
          const own = onIntervals(scheme, part, breaks);
          return new PatchField(
            {
              region: model.region,
              form: formsOnIntervals(own.scheme, own.u, breaks)[unknown],
              engine,
              tolerance,
            },
            report,
          );
        });
        return { re, im };
      },
    }),
  );
  return { values, report };
}
