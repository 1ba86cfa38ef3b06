// The weak form of elasticity for polynomials that jump between chunks: the symmetric interior penalty method.
// Each penalty is found from its chunk's own shape, so the matrix is definite for any shape.
import { monomialCount } from '../../backend/monomials.js';
import { largestDifference, largestMagnitude, norm } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import type { Vector3 } from '../../geometry/domain.js';
import { flatRule } from '../../geometry/flats.js';
import { SymmetricBlocks } from '../../linalg/blocks/symmetricBlocks.js';
import { matrixProduct, transposedProduct } from '../../linalg/dense/product.js';
import { dotProduct } from '../../linalg/dense/triangle.js';
import { quotient } from '../../linalg/vectors.js';
import type { Site } from '../site.js';
import { Basis, weighted } from './basis.js';
import type { ChunkError } from './boxes.js';
import type { Chunks, Joint } from './chunks.js';
import type { Law } from './law.js';
import type { Sample } from './supports.js';
import { SurfaceTerms } from './surfaceTerms.js';

/** Over the least penalty that is sure to keep the matrix definite. A larger one stiffens the body. */
const SAFETY = 1.35;
const SQUARINGS = 5;

const pointsOf = (rule: { point: Vector3 }[]): Vector3[] => rule.map(({ point }) => point);
const weightsOf = (rule: { weight: number }[]): number[] => rule.map(({ weight }) => weight);

/** The largest ratio of a stress's square on some faces to that in the chunk. The root of a high power's norm is never below it. */
function traceConstant({ values, size, degree }: Basis, moments: Float64Array): number {
  const [all, count] = [
    matrixProduct(transposedProduct(values, moments, size), values, size),
    monomialCount(3, degree - 1),
  ];
  let power: Float64Array = new Float64Array(count * count).map(
    (_, at) => all[size * Math.floor(at / count) + (at % count)],
  );
  let bound = 1;
  for (let step = 0; step <= SQUARINGS && bound > 0; step++) {
    const length = norm(power);
    bound *= length ** (2 ** -step);
    power = quotient(power, length);
    power = matrixProduct(power, power, count);
  }
  return bound;
}

/**
 * Adds a term and its transpose. `integrals` has a row for each test polynomial, against the jets of the other chunk. `factors`
 * has, at 12i + 4j + k, what derivative k of displacement j counts for in equation i.
 */
function addTerm(
  matrix: SymmetricBlocks,
  chunk: number,
  other: number,
  integrals: Float64Array,
  factors: Float64Array,
): void {
  const [{ entries, rowStep, columnStep }, size] = [matrix.block(chunk, other), matrix.side / 3];
  for (let pair = 0; pair < 9; pair++) {
    const [ofValue, ofX, ofY, ofZ] = factors.subarray(4 * pair, 4 * pair + 4);
    if (ofValue === 0 && ofX === 0 && ofY === 0 && ofZ === 0) continue;
    for (let f = 0, i = Math.floor(pair / 3); f < size; f++, i += 3) {
      for (let at = 4 * size * f, end = at + size, j = pair % 3; at < end; at++, j += 3) {
        const part =
          ofValue * integrals[at] +
          ofX * integrals[at + size] +
          ofY * integrals[at + 2 * size] +
          ofZ * integrals[at + 3 * size];
        entries[i * rowStep + j * columnStep] += part;
        if (chunk === other) entries[j * rowStep + i * columnStep] += part;
      }
    }
  }
}

export class Form {
  readonly bases: Basis[] = [];
  /** Of each joint and each pair of its chunks: the integrals of the products of their monomials. */
  private readonly jointMoments: Float64Array[][][] = [];
  private readonly penalties: number[] = [];

  private constructor(
    private readonly chunks: Chunks,
    private readonly law: Law,
    private readonly samples: Sample[][],
  ) {}

  static async of(chunks: Chunks, law: Law, samples: Sample[][], degree: number, task: Task): Promise<Form> {
    const form = new Form(chunks, law, samples);
    const onFaces: Float64Array[] = [];
    for (const [chunk, sides] of chunks.sides.entries()) {
      const basis = new Basis(sides, degree);
      const held = samples[chunk].filter(({ support }) => support.holds);
      const rows = basis.monomialsAt(pointsOf(held));
      form.bases.push(basis);
      onFaces.push(
        held.length > 0
          ? transposedProduct(weighted(rows, weightsOf(held)), rows, held.length)
          : new Float64Array(basis.size ** 2),
      );
      await task.checkpoint();
    }
    for (const joint of chunks.joints) {
      const moments = form.momentsOn(joint);
      form.jointMoments.push(moments);
      for (const [k, chunk] of joint.chunks.entries())
        for (let at = 0; at < moments[k][k].length; at++) onFaces[chunk][at] += moments[k][k][at];
      await task.checkpoint();
    }
    for (const [chunk, basis] of form.bases.entries())
      form.penalties.push(SAFETY * traceConstant(basis, onFaces[chunk]));
    return form;
  }

  private momentsOn({ chunks, flats }: Joint): Float64Array[][] {
    const rule = flats.flatMap((flat) =>
      flatRule(flat, Math.max(...chunks.map((chunk) => this.bases[chunk].orderOn(flat)))),
    );
    const rows = chunks.map((chunk) => this.bases[chunk].monomialsAt(pointsOf(rule)));
    return rows.map((own) => {
      const tests = weighted(own, weightsOf(rule));
      return rows.map((other) => transposedProduct(tests, other, rule.length));
    });
  }

  /** From integrals of monomials to those of some test functions against a chunk's jets. */
  private against(tests: Float64Array, moments: Float64Array, chunk: number): Float64Array {
    const { size, jets } = this.bases[chunk];
    return matrixProduct(transposedProduct(tests, moments, size), jets, size);
  }

  private addHalfEnergy(matrix: SymmetricBlocks, chunk: number): void {
    const { size, jets, moments } = this.bases[chunk];
    const all = this.against(jets, moments, chunk);
    for (let a = 0; a < 3; a++) {
      const factors = new Float64Array(36).map((_, at) =>
        at % 4 === 0 ? 0 : this.law.modulus(Math.floor(at / 12), a, (at >> 2) % 3, (at % 4) - 1) / 2,
      );
      addTerm(matrix, chunk, chunk, all.subarray(4 * size * size * (1 + a)), factors);
    }
  }

  /** The traction is a mean that leans to the chunk with the smaller penalty, so that a sliver does no harm. */
  private addHalfJoint(matrix: SymmetricBlocks, { chunks, normal }: Joint, moments: Float64Array[][]): void {
    const [tractions, across] = [this.law.tractionsOn(normal), this.law.stiffnessAcross(normal)];
    const penalty = 1 / (1 / this.penalties[chunks[0]] + 1 / this.penalties[chunks[1]]);
    chunks.forEach((chunk, k) => {
      chunks.forEach((other, l) => {
        const factors = new Float64Array(36).map((_, at) => {
          const [pair, term] = [at >> 2, at % 4];
          const part =
            term === 0
              ? (0.5 - l) * across[Math.floor(pair / 3)][pair % 3]
              : -tractions[3 * pair + term - 1] / this.penalties[other];
          return (1 - 2 * k) * penalty * part;
        });
        addTerm(matrix, chunk, other, this.against(this.bases[chunk].values, moments[k][l], other), factors);
      });
    });
  }

  private surfaceOf(chunk: number): SurfaceTerms {
    return new SurfaceTerms(this.bases[chunk], this.law, this.penalties[chunk]);
  }

  async matrix(task: Task): Promise<SymmetricBlocks> {
    const { chunks, bases } = this;
    const matrix = new SymmetricBlocks(
      chunks.sides.map((sides, chunk) =>
        [...new Set([chunk, ...sides.map(({ neighbour }) => neighbour)])]
          .filter((other) => other >= 0)
          .sort((a, b) => a - b),
      ),
      3 * bases[0].size,
    );
    for (const [k, joint] of chunks.joints.entries()) {
      this.addHalfJoint(matrix, joint, this.jointMoments[k]);
      await task.checkpoint();
    }
    for (const chunk of bases.keys()) {
      this.addHalfEnergy(matrix, chunk);
      this.surfaceOf(chunk).addStiffness(matrix.block(chunk, chunk).entries, this.samples[chunk]);
      await task.checkpoint();
    }
    return matrix;
  }

  private partOf(x: Float64Array, chunk: number): Float64Array {
    const side = 3 * this.bases[chunk].size;
    return x.subarray(side * chunk, side * (chunk + 1));
  }

  /** For each chunk, the displacements' coefficients of each monomial. */
  private seriesOf(x: Float64Array): Float64Array[] {
    return this.bases.map(({ values, size }, chunk) => matrixProduct(values, this.partOf(x, chunk), size));
  }

  /** Interleaved. */
  atNodes(x: Float64Array, site: Site): Float64Array {
    const series = this.seriesOf(x);
    const result = new Float64Array(3 * site.count);
    this.chunks.ofNode.forEach((chunk, node) => {
      const monomials = this.bases[chunk].monomialsAt([site.pointOf(node)]);
      for (let k = 0; k < series[chunk].length; k++)
        result[3 * node + (k % 3)] += monomials[Math.floor(k / 3)] * series[chunk][k];
    });
    return result;
  }

  errorsOf(x: Float64Array): ChunkError[] {
    const { bases, chunks, penalties } = this;
    const { size } = bases[0];
    const series = this.seriesOf(x);
    const errors = bases.map((_, chunk) => ({
      jumps: [0, 0, 0],
      misfit: this.surfaceOf(chunk).misfitOf(this.partOf(x, chunk), this.samples[chunk]),
    }));
    chunks.joints.forEach(({ chunks: pair, normal }, joint) => {
      let square = 0;
      for (const k of [0, 1])
        for (const l of [0, 1])
          square +=
            (k === l ? 1 : -1) *
            dotProduct(series[pair[k]], matrixProduct(this.jointMoments[joint][k][l], series[pair[l]], size));
      const energy = Math.max(0, square) / (1 / penalties[pair[0]] + 1 / penalties[pair[1]]);
      for (const chunk of pair)
        for (let axis = 0; axis < 3; axis++) errors[chunk].jumps[axis] += energy * normal[axis] ** 2;
    });
    return errors;
  }

  /** Whether a law and its samples give the same matrix. */
  suits(law: Law, samples: Sample[][]): boolean {
    const isNear = (a: ArrayLike<number>, b: ArrayLike<number>): boolean =>
      largestDifference(Float64Array.from(a), Float64Array.from(b)) <= 1e-12 * largestMagnitude(a);
    const [own, others] = [this.samples, samples].map((all) =>
      all.flat().filter(({ support }) => support.holds),
    );
    return (
      isNear(law.moduli, this.law.moduli) &&
      own.length === others.length &&
      own.every(
        ({ point, support }, k) =>
          isNear(point, others[k].point) &&
          (support === others[k].support ||
            (isNear(support.ofTraction.flat(), others[k].support.ofTraction.flat()) &&
              isNear(support.ofValue.flat(), others[k].support.ofValue.flat()))),
      )
    );
  }

  /** For a law and samples that differ from its own only in their data. */
  async load(law: Law, samples: Sample[][], task: Task): Promise<Float64Array> {
    const side = 3 * this.bases[0].size;
    const load = new Float64Array(side * this.bases.length);
    for (const [chunk, basis] of this.bases.entries()) {
      const own = this.partOf(load, chunk);
      own.set(basis.integralsWith(basis.points.map((point) => law.forceAt(point))));
      this.surfaceOf(chunk).addLoad(own, samples[chunk]);
      await task.checkpoint();
    }
    return load;
  }
}
