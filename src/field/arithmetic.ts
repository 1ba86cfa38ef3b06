// New fields from old. Chebyshev fields are resampled on the overlay of their trees, which is refined where
// the result needs it. Splines are not smooth enough for that, and stay in a formula.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { productGrid } from '../core/grids.js';
import { checkedFunction, nonFiniteError, pointOf } from '../core/sample.js';
import { Box } from '../geometry/box.js';
import { centreOf } from '../geometry/domain.js';
import { buildChebyshev, checkResolution } from './buildChebyshev.js';
import { type Subject, treesOf } from './cells.js';
import { formAtPoints, formInCell, formOnCellGrid } from './evaluateNow.js';
import { findExtremum } from './extrema.js';
import type { ApproximationReport, ResolutionOptions } from './field.js';
import { blendOf, type Form, isPolynomial, type Operator, operation } from './form.js';
import { functionSource } from './functionSource.js';
import type { Source } from './sampler.js';
import { overlay } from './tree.js';

export interface Derived {
  form: Form;
  /** Of the approximation that it took, if it took one. */
  report?: ApproximationReport;
}

async function resample(
  { region, form, runtime, task }: Subject,
  apply: (value: number) => number,
  options: ResolutionOptions,
): Promise<Derived> {
  const finish = (values: Float64Array, points: () => Float64Array): Float64Array =>
    values.map((value, k) => {
      const result = apply(value);
      if (!Number.isFinite(result))
        throw nonFiniteError(`Given ${value}, the operation`, result, pointOf(points(), region.dimension, k));
      return result;
    });
  const source: Source = {
    onGrid: (axes, cell) => finish(formOnCellGrid(form, cell, axes), () => productGrid(axes)),
    atPoints: (points, cell) => finish(formInCell(form, cell, points), () => points),
  };
  const { patchwork, report } = await buildChebyshev(
    region,
    source,
    overlay(treesOf(form)),
    checkResolution(options, region, runtime),
    runtime,
    task,
  );
  return { form: blendOf(patchwork), report };
}

/** About the largest magnitude, from the middles of the cells. */
function roughSize({ region, form }: Subject): number {
  const middles = treesOf(form).flatMap((tree) =>
    tree.filled.flatMap(({ zone }) => [zone.lower, centreOf(zone), zone.upper]),
  );
  const inside = middles.filter(([x, y, z]) => region.contains(x, y, z));
  return largestMagnitude(formAtPoints(form, Float64Array.from(inside.flat()), region.dimension));
}

async function checkDivisor(divisor: Subject): Promise<void> {
  const { form } = divisor;
  const [lowest, highest] =
    form.type === 'constant'
      ? [0, 1].map(() => ({ value: form.value, point: [] }))
      : [await findExtremum(divisor, -1), await findExtremum(divisor, 1)];
  if (lowest.value > 1e-14 * highest.value && lowest.value > 0) return;
  if (highest.value < 1e-14 * lowest.value && highest.value < 0) return;
  const message = `The divisor is zero somewhere: it runs from ${lowest.value} at ${formatPoint(lowest.point)} to ${highest.value} at ${formatPoint(highest.point)}.`;
  throw new MeshfreeError('non-finite-value', form.type === 'constant' ? 'The divisor is zero.' : message, {
    value: [lowest.value, highest.value],
  });
}

export async function operate(
  subject: Subject,
  operator: Operator,
  right: Form,
  options: ResolutionOptions,
): Promise<Derived> {
  if (operator === '/') await checkDivisor({ ...subject, form: right });
  const form = operation(subject.form, operator, right);
  if (!isPolynomial(form) || treesOf(form).length === 0) return { form };
  // A sum may cancel down to its operands' rounding error, which is not worth resolving.
  const isSum = operator === '+' || operator === '-';
  const noise = isSum ? 1e-14 * (roughSize(subject) + roughSize({ ...subject, form: right })) : 0;
  return resample({ ...subject, form }, (value) => value, {
    ...options,
    absoluteTolerance: options.absoluteTolerance ?? noise,
  });
}

export async function compose(
  subject: Subject,
  outer: (value: number) => number,
  options: ResolutionOptions,
): Promise<Derived> {
  const { form, runtime, task } = subject;
  if (isPolynomial(form) && treesOf(form).length > 0)
    return resample(subject, (value) => outer(value), options);
  // The outer function becomes a field on the range of the inner one, so it too can be differentiated and saved.
  const [{ value: lowest }, { value: highest }] = [
    await findExtremum(subject, -1),
    await findExtremum(subject, 1),
  ];
  if (highest - lowest <= 1e-12 * Math.abs(highest))
    return { form: { type: 'constant', value: checkedFunction('The function', outer, 1)(highest, 0, 0) } };
  const range = new Box([lowest], [highest]);
  const { patchwork, report } = await buildChebyshev(
    range,
    functionSource(outer, 1),
    undefined,
    checkResolution(options, range, runtime),
    runtime,
    task,
  );
  return { form: { type: 'composition', outer: blendOf(patchwork), inner: form }, report };
}
