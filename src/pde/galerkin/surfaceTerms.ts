// What the conditions add to one chunk's equations, by Nitsche's method. With the traction t and a condition's residual r,
// the terms are −v·t(u) + v·force(r) − t(v)·gap(r). That covers clamps, sliding and springs alike.
import { inBatches, largestMagnitude } from '../../core/arrays.js';
import { matrixProduct, transposedProduct } from '../../linalg/dense/product.js';
import { applied, inverseOf, productOf, type Square, squareOf } from '../../linalg/dense/square.js';
import { dotProduct } from '../../linalg/dense/triangle.js';
import { combination } from '../../linalg/vectors.js';
import type { Basis } from './basis.js';
import type { Law } from './law.js';
import { Obstacle } from './obstacle.js';
import { isLoaded, type Sample } from './supports.js';

/** How a residual becomes a gap in the displacement, and the force that closes that. */
interface Response {
  gap: Square;
  force: Square;
}

const SAMPLES_A_BATCH = 64;

/** Of an entry of `Law.tractionsOn`: the place of its slope among the displacements, and then their slopes along each axis. */
const slopePlace = (entry: number): number => 3 + 3 * (entry % 3) + (Math.floor(entry / 3) % 3);

/** Samples in a row that have the same normal and support. */
function runsOf(samples: Sample[]): Sample[][] {
  const runs: Sample[][] = [];
  samples.forEach((sample, k) => {
    if (sample.support !== samples[k - 1]?.support || sample.normal !== samples[k - 1].normal) runs.push([]);
    runs[runs.length - 1].push(sample);
  });
  return runs;
}

export class SurfaceTerms {
  /** That of the last support that does not hold, which is the same for every normal. */
  private loose: { of: Sample['support']; response: Response } | undefined;

  constructor(
    private readonly basis: Basis,
    private readonly law: Law,
    private readonly penalty: number,
  ) {}

  /** Without a hold on the displacement, the condition gives the force itself. */
  private responseOf({ support, normal }: Sample): Response {
    if (this.loose?.of === support) return this.loose.response;
    const { ofTraction, ofValue, holds } = support;
    const spring = this.law.stiffnessAcross(normal).map((row) => row.map((entry) => this.penalty * entry));
    const total = holds
      ? productOf(ofTraction, spring).map((row, i) => row.map((entry, j) => entry + ofValue[i][j]))
      : ofTraction;
    const sizes = total.map((row) => largestMagnitude(row) || 1);
    const inverse = inverseOf(squareOf(3, (i, j) => total[i][j] / sizes[i]));
    if (!inverse) throw new Obstacle('a condition leaves some displacement without a say');
    const gap = squareOf(3, (i, j) => inverse[i][j] / sizes[j]);
    if (holds) return { gap, force: productOf(spring, gap) };
    this.loose = { of: support, response: { gap: squareOf(3, () => 0), force: gap } };
    return this.loose.response;
  }

  /** Rows over the chunk's unknowns, times the root of the weight: for each displacement and each traction, one at each sample. */
  private tracesOn(run: Sample[]): Float64Array {
    const [{ size }, jets] = [this.basis, this.basis.jetsAt(run.map(({ point }) => point))];
    const [slopes, length] = [this.law.tractionsOn(run[0].normal), 3 * size * run.length];
    const traces = new Float64Array(6 * length);
    for (const [k, { weight }] of run.entries()) {
      const root = Math.sqrt(weight);
      for (let at = 4 * size * k, out = 3 * size * k; out < 3 * size * (k + 1); at++, out += 3) {
        const [x, y, z] = [root * jets[at + size], root * jets[at + 2 * size], root * jets[at + 3 * size]];
        for (let i = 0; i < 3; i++) {
          traces[i * length + out + i] = root * jets[at];
          for (let j = 0, m = 9 * i; j < 3; j++, m += 3)
            traces[(3 + i) * length + out + j] = slopes[m] * x + slopes[m + 1] * y + slopes[m + 2] * z;
        }
      }
    }
    return traces;
  }

  addStiffness(block: Float64Array, samples: Sample[]): void {
    const runs = runsOf(samples.filter(({ support }) => support.holds));
    for (const batch of inBatches(runs, SAMPLES_A_BATCH, ({ length }) => length)) {
      const rows = 6 * batch.flat().length;
      const [tests, trials] = [0, 1].map(() => new Float64Array(3 * this.basis.size * rows));
      let at = 0;
      for (const run of batch) {
        const [{ force, gap }, { ofValue, ofTraction }, traces] = [
          this.responseOf(run[0]),
          run[0].support,
          this.tracesOn(run),
        ];
        const parts = [force, gap].map((left) => [productOf(left, ofValue), productOf(left, ofTraction)]);
        const mixing = squareOf(
          6,
          (i, j) =>
            (i < 3 ? 1 : -1) * parts[Number(i > 2)][Number(j > 2)][i % 3][j % 3] - Number(j === i + 3),
        );
        tests.set(traces, at);
        trials.set(matrixProduct(Float64Array.from(mixing.flat()), traces, 6), at);
        at += traces.length;
      }
      block.set(combination([block, transposedProduct(tests, trials, rows)], [1, 1]));
    }
  }

  addLoad(load: Float64Array, samples: Sample[]): void {
    const loaded = samples.filter(isLoaded);
    if (loaded.length === 0) return;
    // For each sample: what multiplies each test function's value, and its slopes.
    const factors = new Float64Array(12 * loaded.length);
    let at = 0;
    for (const run of runsOf(loaded)) {
      const [{ force, gap }, slopes] = [this.responseOf(run[0]), this.law.tractionsOn(run[0].normal)];
      for (const { offset, weight } of run) {
        const [pull, shift] = [applied(force, offset), applied(gap, offset)];
        for (let j = 0; j < 3; j++) factors[at + j] = -weight * pull[j];
        for (let m = 0; m < 27; m++)
          factors[at + slopePlace(m)] += weight * shift[Math.floor(m / 9)] * slopes[m];
        at += 12;
      }
    }
    const { basis } = this;
    const moments = transposedProduct(
      basis.monomialsAt(loaded.map(({ point }) => point)),
      factors,
      loaded.length,
    );
    load.set(combination([load, transposedProduct(basis.jets, moments, 4 * basis.size)], [1, 1]));
  }

  /** The energy of what the chunk's solution leaves of its conditions. */
  misfitOf(x: Float64Array, samples: Sample[]): number {
    if (samples.length === 0) return 0;
    const { basis } = this;
    const jets = matrixProduct(
      basis.monomialsAt(samples.map(({ point }) => point)),
      matrixProduct(basis.jets, x, basis.size),
      basis.size,
    );
    let [sum, at] = [0, 0];
    for (const run of runsOf(samples)) {
      const [{ force }, slopes] = [this.responseOf(run[0]), this.law.tractionsOn(run[0].normal)];
      for (const { support, offset, weight } of run) {
        const [value, traction] = [
          [jets[at], jets[at + 1], jets[at + 2]],
          [0, 0, 0],
        ];
        for (let m = 0; m < 27; m++) traction[Math.floor(m / 9)] += slopes[m] * jets[at + slopePlace(m)];
        const unbalanced = applied(
          force,
          offset.map(
            (part, i) =>
              part + dotProduct(support.ofTraction[i], traction) + dotProduct(support.ofValue[i], value),
          ),
        );
        sum += weight * dotProduct(unbalanced, unbalanced);
        at += 12;
      }
    }
    return sum / this.penalty;
  }
}
