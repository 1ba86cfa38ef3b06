// Collocation in about 32 digits, for kernels so flat or centres so dense that f64 cannot tell their functions apart.
import { largestMagnitude } from '../../core/arrays.js';
import { add, divide, exactSum, multiply, scale, sqrt, type Wide, wide } from '../../core/doubleDouble.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatCount } from '../../core/format.js';
import { checkChoice, checkInteger, invalid } from '../../core/validate.js';
import { buildChebyshev, checkResolution } from '../../field/buildChebyshev.js';
import { blendOf } from '../../field/form.js';
import { functionSource } from '../../field/functionSource.js';
import type { Vector3 } from '../../geometry/domain.js';
import { Minimax } from '../../linalg/dense/minimax.js';
import { rounded, WideQr, wideDot } from '../../linalg/dense/wideQr.js';
import { type Context, checkDenseSize, type Outcome, type StopReason } from '../context.js';
import { flattened } from '../expansionField.js';
import type { CollocationOptions } from '../options.js';
import { checkSites } from '../sites.js';
import { type Row, VALUE } from '../space.js';
import { requireLinear, rowsOf, type Target } from '../target.js';
import { UNFINISHED } from './minimax.js';
import { checkCentres, checkTrialKernel, halfWidth, largestMisfit, weightOf } from './pool.js';

/** A row's value on √(1 + ε²r²), with derivatives up to the second. */
function multiquadricImage(
  { point, derivatives }: Omit<Row, 'value'>,
  centre: Vector3,
  epsilon: number,
): Wide {
  const offset = point.map((x, axis) => scale(exactSum(x, -centre[axis]), epsilon));
  const base = offset.reduce((sum, part) => add(sum, multiply(part, part)), wide(1));
  const root = sqrt(base);
  let sum = wide(0);
  for (const [packed, factor] of derivatives) {
    let term = root;
    if (packed !== 0) {
      const [first, second] = [0, 1, 2].flatMap((axis) =>
        Array<number>((packed >> (8 * axis)) & 255).fill(axis),
      );
      const above =
        second === undefined
          ? offset[first]
          : scale(
              add(wide(-Number(first === second)), divide(multiply(offset[first], offset[second]), base)),
              -epsilon,
            );
      term = scale(divide(above, root), epsilon);
    }
    sum = add(sum, scale(term, factor));
  }
  return sum;
}

/** Of the largest right-hand side. A larger residual between the sites makes the result worthless. */
const NOTABLE_RESIDUAL = 0.1;
const MOST_SAMPLES = 1e6;

export async function doubleDouble(
  target: Target,
  options: CollocationOptions,
  context: Context,
): Promise<Outcome> {
  requireLinear(target, 'double-double');
  const [{ region }, { task, history, runtime, maxNodes }] = [target, context];
  const basis = checkTrialKernel(options.kernel, target.order);
  if (basis.type !== 'multiquadric' || basis.exponent !== 1)
    throw new MeshfreeError(
      'unsupported',
      "The method 'double-double' has only the plain multiquadric kernel.",
      { value: options.kernel },
    );
  const refit = checkChoice('refit', options.refit ?? 'least-squares', [
    'least-squares',
    'minimax',
    'square',
  ]);
  const [length, nodes] = [halfWidth(region), options.nodes ?? [80, 600, 1000][region.dimension - 1]];
  const epsilon = basis.epsilon ?? 0.5 / length;
  const count =
    typeof nodes === 'number'
      ? checkInteger('nodes', nodes, 3)
      : nodes?.points?.length / region.dimension || 0;
  const given = options.centres === undefined ? undefined : checkCentres(options.centres, region);
  checkDenseSize(2 * count, given?.length ?? count);
  const sites = await checkSites(region, nodes, task);
  target.checkSites?.(sites);
  const offered =
    given ??
    (refit === 'square' ? sites : await checkSites(region, Math.max(3, Math.round(count / 2.5)), task)).map(
      ({ point }) => point,
    );
  if (refit === 'square' ? offered.length !== sites.length : offered.length >= sites.length)
    throw invalid(
      'The number of centres',
      `${refit === 'square' ? 'that' : 'below that'} of the nodes, ${sites.length}`,
      offered.length,
    );

  const rows = rowsOf(target, sites);

  const weights = Float64Array.from(rows, (row) => weightOf(row, length));
  const [rest, columns] = [new Float64Array(2 * rows.length), [] as Float64Array[]];
  for (const [k, { value }] of rows.entries()) rest.set(scale(wide(value), weights[k]), 2 * k);
  const size = largestMagnitude(rest);
  for (const centre of offered) {
    const column = new Float64Array(2 * rows.length);
    for (const [k, row] of rows.entries())
      column.set(scale(multiquadricImage(row, centre, epsilon), weights[k]), 2 * k);
    columns.push(column);
    await task.checkpoint();
  }
  const qr = await WideQr.factor(columns, maxNodes, task);
  let coordinates = qr.project(rest);
  let details: Record<string, number> = { residual: largestMagnitude(rest) };
  if (refit === 'minimax') {
    // What least squares leaves is small, and the columns are now orthonormal, so f64 will do for the rest.
    const simplex = new Minimax(rounded(rest));
    for (const unit of qr.orthonormal) {
      simplex.addColumn(rounded(unit));
      await task.checkpoint();
    }
    if (!(await simplex.optimise(1e-9, task))) task.warnings.push(UNFINISHED);
    const { x } = simplex;
    coordinates = coordinates.map((part, k) => add(part, wide(x[k])));
    details = {
      residual: largestMagnitude(simplex.residual()),
      lowerBound: simplex.bound,
      pivots: simplex.pivots,
    };
  }
  const [coefficients, centres] = [qr.coefficients(coordinates), qr.order.map((index) => offered[index])];

  // The terms cancel far beyond f64, so the sum is handed on as a Chebyshev series.
  const values = new Float64Array(coefficients.length);
  const valueAt = (x: number, y = 0, z = 0): number => {
    const row = { point: [x, y, z] as Vector3, derivatives: VALUE };
    for (const [k, centre] of centres.entries()) values.set(multiquadricImage(row, centre, epsilon), 2 * k);
    return wideDot(values, coefficients)[0];
  };
  const noise = 1e-31 * coefficients.reduce((sum, part) => sum + Math.abs(part), 0);
  const tolerance = Math.min(1e-9, Math.max(1e-14, (1e-4 * details.residual) / (size || 1)));
  // Only very flat kernels are noisy. One patch holds their sum, and more would only chase the noise.
  const maxDepth = 100 * noise > tolerance * size ? 0 : undefined;
  const settings = checkResolution(
    { tolerance, maxDepth, absoluteTolerance: noise, maxPoints: MOST_SAMPLES },
    region,
    runtime,
  );
  const { patchwork } = await buildChebyshev(
    region,
    functionSource(valueAt, region.dimension),
    undefined,
    settings,
    runtime,
    task,
  );

  const form = blendOf(patchwork);
  const indicator = await largestMisfit(
    form,
    region,
    rowsOf(target, await checkSites(region, Math.round(1.3 * count) + 50, task)),
    context,
  );
  history.push({ centres: flattened(centres, region.dimension), indicator, condition: NaN });
  let stop: StopReason = indicator <= NOTABLE_RESIDUAL * size ? 'fixed' : 'stalled';
  if (centres.length === maxNodes && maxNodes < offered.length) stop = 'maxNodes';
  else if (centres.length < offered.length)
    task.warnings.push(
      `The condition number passes 1e30, so only ${formatCount(centres.length)} of the ${formatCount(offered.length)} centres are used. Raise epsilon.`,
    );
  return {
    expansions: [],
    form,
    centres,
    sites: sites.length,
    stop,
    details: { ...details, epsilon, offered: offered.length, condition: qr.condition },
  };
}
