import { normalisingFactor } from '../core/arrays.js';
import { invalid } from '../core/validate.js';
import type { Subject } from './cells.js';
import { findExtremum } from './extrema.js';
import { isPolynomial } from './form.js';
import { integrate } from './integrate.js';
import { findRoots } from './roots.js';

/** A smaller norm may have lost squares to underflow. */
const LEAST_PLAIN_NORM = 1e-100;

async function largestValue(subject: Subject): Promise<number> {
  return Math.max(-(await findExtremum(subject, -1)).value, (await findExtremum(subject, 1)).value);
}

async function rootOfSquares(subject: Subject, factor: number): Promise<number> {
  const squares = await integrate(subject, {
    apply: (value) => (factor * value) ** 2,
    refinement: isPolynomial(subject.form) ? 2 : 1.3,
  });
  return Math.sqrt(Math.max(0, squares)) / factor;
}

/** `noise` is as for `findRoots`. */
export async function normOf(subject: Subject, order: number, noise: number): Promise<number> {
  if (order === Infinity) return largestValue(subject);
  if (order === 2) {
    const plain = await rootOfSquares(subject, 1);
    if (plain > LEAST_PLAIN_NORM && plain < Infinity) return plain;
    return rootOfSquares(subject, normalisingFactor(await largestValue(subject)));
  }
  if (order !== 1) throw invalid('The order of a norm', '1, 2 or Infinity', order);
  const { dimension } = subject.region;
  const breaks = dimension === 1 ? await findRoots(subject, noise) : [];
  return integrate(subject, { apply: Math.abs, refinement: [1, 4, 2][dimension - 1] }, breaks);
}
