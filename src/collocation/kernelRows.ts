// Derivatives of a kernel at many centres, in WebAssembly. One memory holds the centres that were used last.
import type { Kernels } from '../backend/cpu/kernels.js';
import { instantiateKernels } from '../backend/cpu/module.js';
import type { Vector3 } from '../geometry/domain.js';
import { type Derivatives, orderOfExponents } from '../rbf/profiles.js';
import { derivativeOfTerms, laplacianOfTerms } from '../rbf/radial.js';
import type { Basis } from './kernels.js';

export interface PackedCentres {
  basis: Basis;
  dimension: number;
  count: number;
  /** Each centre's ε, and then the coordinates axis by axis. */
  values: Float64Array;
}

/** More than all derivatives up to the eighth order in space. */
const MOST_DERIVATIVES = 168;
const [POINT, DERIVATIVES, OUT] = [0, 4, 4 + 4 * MOST_DERIVATIVES];

/** In place of exponents: the Laplacian in 1, 2 and 3 dimensions is −1, −2 and −3. */
const isLaplacian = (exponents: number): boolean => exponents < 0;
const isPureSecond = (exponents: number): boolean =>
  exponents === 2 || exponents === 512 || exponents === 131_072;

/** Whether the second derivatives along all axes have one weight. Together they cost less than one of them. */
function hasLaplacian(derivatives: Derivatives, dimension: number): boolean {
  for (let axis = 1; axis < dimension; axis++)
    if (derivatives.get(2 << (8 * axis)) !== derivatives.get(2)) return false;
  return true;
}

class KernelRows {
  private readonly kernels: Kernels = instantiateKernels();
  private basis: Basis | undefined;
  /** By exponents: the address of a derivative's terms, and their count. */
  private readonly terms = new Map<number, [number, number]>();
  private centres: PackedCentres | undefined;
  /** How many results, coefficients or centres the workspace holds. */
  private room = 0;
  private workspace = 0;
  private view: Float64Array = new Float64Array();

  private termsOf(basis: Basis, exponents: number): [number, number] {
    let known = this.terms.get(exponents);
    if (!known) {
      const terms = isLaplacian(exponents)
        ? laplacianOfTerms(basis.terms(1), -exponents)
        : derivativeOfTerms(basis.terms(1), exponents);
      known = [this.kernels.store(terms), (terms.length - 2) / 4];
      this.terms.set(exponents, known);
    }
    return known;
  }

  /** Growing the memory detaches a view of it. */
  private numbers(): Float64Array {
    if (this.view.length === 0) this.view = this.kernels.doubles(this.workspace, OUT + 6 * this.room);
    return this.view;
  }

  private adopt(centres: PackedCentres): void {
    const { kernels, terms } = this;
    if (centres.basis !== this.basis) {
      for (const [address] of terms.values()) kernels.release(address);
      terms.clear();
      this.basis = centres.basis;
    }
    if (centres.count >= this.room) {
      const [room, old] = [2 * centres.count + MOST_DERIVATIVES, this.workspace];
      this.workspace = kernels.allocate(8 * (OUT + 6 * room));
      [this.room, this.view] = [room, new Float64Array()];
      if (old) kernels.release(old);
    }
    this.numbers().set(centres.values, OUT + 2 * this.room);
    this.centres = centres;
  }

  /** Valid until the next call. */
  evaluate(
    centres: PackedCentres,
    point: Vector3,
    derivatives: Derivatives,
    coefficients?: Float64Array,
  ): Float64Array {
    if (centres !== this.centres) this.adopt(centres);
    const { workspace, room } = this;
    const { basis, count, dimension } = centres;
    let at = DERIVATIVES;
    const joins = !coefficients && hasLaplacian(derivatives, dimension);
    derivatives.forEach((weight, exponents) => {
      const isJoined = joins && isPureSecond(exponents);
      if (isJoined && exponents !== 2) return;
      const terms = this.termsOf(basis, isJoined ? -dimension : exponents);
      const numbers = this.numbers();
      numbers[at++] = terms[0];
      numbers[at++] = terms[1];
      numbers[at++] = weight;
      numbers[at++] = orderOfExponents(exponents);
    });
    const numbers = this.numbers();
    for (let axis = 0; axis < 3; axis++) numbers[POINT + axis] = point[axis];
    if (coefficients)
      numbers.set(coefficients.length > count ? coefficients.subarray(0, count) : coefficients, OUT + room);
    this.kernels.exports.operatorRow(
      workspace + 8 * OUT,
      workspace + 8 * POINT,
      workspace + 8 * (OUT + 2 * room),
      count,
      dimension,
      workspace + 8 * DERIVATIVES,
      (at - DERIVATIVES) / 4,
      coefficients ? workspace + 8 * (OUT + room) : 0,
    );
    return numbers.subarray(OUT, OUT + (coefficients ? derivatives.size : count));
  }
}

let shared: KernelRows | undefined;

function kernelRows(): KernelRows {
  shared ??= new KernelRows();
  return shared;
}

/** Writes an operator's value on the kernel of each centre. */
export function writeKernelRow(
  out: Float64Array,
  centres: PackedCentres,
  point: Vector3,
  derivatives: Derivatives,
): void {
  if (derivatives.size === 0) out.fill(0, 0, centres.count);
  else out.set(kernelRows().evaluate(centres, point, derivatives));
}

/** Adds that value, times a factor for each centre. */
export function addKernelRow(
  out: Float64Array,
  centres: PackedCentres,
  point: Vector3,
  derivatives: Derivatives,
  factors: Float64Array,
): void {
  if (derivatives.size === 0) return;
  const row = kernelRows().evaluate(centres, point, derivatives);
  for (let k = 0; k < row.length; k++) out[k] += factors[k] * row[k];
}

/** Writes each of some derivatives of the kernels' sum. */
export function writeKernelJet(
  out: Float64Array,
  centres: PackedCentres,
  point: Vector3,
  derivatives: Derivatives,
  coefficients: Float64Array,
): void {
  out.set(kernelRows().evaluate(centres, point, derivatives, coefficients));
}
