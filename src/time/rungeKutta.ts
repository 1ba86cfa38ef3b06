// The classical Runge–Kutta step, in the operations of a stepping space.
import type { ProductForm, SteppingSpace, SteppingSystem } from '../backend/stepping.js';
import { indexRange } from '../core/arrays.js';
import { selectRows } from '../linalg/sparseAlgebra.js';
import type { Closure } from './closure.js';
import type { SemiDiscrete, TimeData } from './system.js';

// After the two that the stages own.
export const [STATE, SPARE, SHOWN] = [2, 3, 4];
const [EVEN, ODD, FORCING, EXTRA, FACTORS] = [5, 6, 7, 8, 9];
const [RATES, CONDITIONS, CORRECTION, TERMS] = [0, 1, 2, 3];

export function steppingSystem(
  system: SemiDiscrete,
  { conditions, correction }: Closure,
  product?: ProductForm,
): SteppingSystem {
  const { length, nodeCount, blockCount, matrix, terms, kinetics } = system;
  // The ghosts' rows are the last, and are cut off.
  const end = matrix.rowStart[nodeCount * blockCount];
  const rates = {
    ...matrix,
    rowStart: matrix.rowStart.map((start) => Math.min(start, end)),
    columnIndex: matrix.columnIndex.subarray(0, end),
    values: matrix.values.subarray(0, end),
  };
  const ofTerms = terms.map((term) => {
    const rows = indexRange(length).filter((row) => term.rowStart[row + 1] > term.rowStart[row]);
    return { rows, matrix: selectRows(term, rows) };
  });
  return {
    length,
    nodeCount,
    blockCount,
    product,
    vectorCount: FACTORS + terms.length + (kinetics?.formulas ? 4 : 0),
    matrices: [{ rows: indexRange(length), matrix: rates }, conditions, correction, ...ofTerms],
    formulas: kinetics?.formulas,
  };
}

/** The slopes, at the start, the middle and the end of a step, of the parabola through three values. */
const PARABOLA = [
  [-3, 4, -1],
  [-1, 0, 1],
  [1, -4, 3],
];

export class RungeKutta {
  private readonly hasForcing: boolean;
  /** The vector that marks the free entries. Those of the coordinates follow it. */
  private readonly mask: number;
  private latest: { time: number; data: TimeData } | undefined;

  constructor(
    private readonly system: SemiDiscrete,
    private readonly closure: Closure,
    readonly space: SteppingSpace,
    time: number,
  ) {
    const { length, fixed, nodes, nodeCount } = system;
    const forcing = this.dataAt(time).forcing.slice();
    const free = new Float64Array(length).fill(1);
    for (const entry of fixed) forcing[entry] = free[entry] = 0;
    this.hasForcing = system.isTimed || forcing.some((value) => value !== 0);
    this.mask = FACTORS + system.terms.length;
    space.write(FORCING, forcing);
    if (!space.react) return;
    space.write(this.mask, free);
    for (let axis = 0; axis < nodes.dimension; axis++)
      space.write(
        this.mask + 1 + axis,
        new Float64Array(length).map((_, node) =>
          node < nodeCount ? nodes.points[node * nodes.dimension + axis] : 0,
        ),
      );
  }

  private dataAt(time: number): TimeData {
    if (this.latest?.time !== time) this.latest = { time, data: this.system.dataAt(time) };
    return this.latest.data;
  }

  /** Fixed entries get the slopes that carry them to their next values. */
  private upload(data: TimeData[], moment: number, step: number): void {
    const forcing = data[moment].forcing.slice();
    const [[, middle, end], [start, ...later]] = [PARABOLA[moment], data.map((part) => part.forcing)];
    for (const entry of this.system.fixed)
      forcing[entry] =
        (middle * (later[0][entry] - start[entry]) + end * (later[1][entry] - start[entry])) / step;
    this.space.write(FORCING, forcing);
    for (const [term, factors] of data[moment].factors.entries()) this.space.write(FACTORS + term, factors);
  }

  /** Fits the ghosts of a vector, to the data that were last uploaded. */
  private async close(input: number): Promise<void> {
    const {
      space,
      closure: { sweeps, onHost },
    } = this;
    for (let sweep = 0; sweep < sweeps; sweep++) {
      await space.multiply(CONDITIONS, { out: EXTRA, input, base: FORCING });
      if (onHost) space.write(EXTRA, onHost(await space.read(EXTRA, this.system.length)));
      await space.multiply(CORRECTION, { out: input, input: EXTRA, base: input });
    }
  }

  /** The vector that holds all of the slope but the matrix's part, if there is any. */
  private async extraFor(input: number, time: number): Promise<number | undefined> {
    const { space, mask } = this;
    const { kinetics, terms, length } = this.system;
    if (!kinetics && terms.length === 0) return this.hasForcing ? FORCING : undefined;
    if (!kinetics) space.copy(EXTRA, FORCING);
    else if (space.react)
      space.react({ out: EXTRA, input, base: FORCING, mask, coordinates: mask + 1, time });
    else {
      const [x, rates] = await Promise.all([
        space.read(input, length),
        this.hasForcing ? space.read(FORCING, length) : new Float64Array(length),
      ]);
      await kinetics.addTo(rates, time, x);
      space.write(EXTRA, rates);
    }
    for (let term = 0; term < terms.length; term++)
      await space.multiply(TERMS + term, { out: EXTRA, input, base: EXTRA, factor: FACTORS + term });
    return EXTRA;
  }

  /** Advances a vector in place. Returns the largest rate of the timed terms. */
  async step(state: number, start: number, end: number, step: number, slot: number): Promise<number> {
    const times = [start, (start + end) / 2, end];
    const data = this.system.isTimed ? times.map((time) => this.dataAt(time)) : [];
    const vectors = [state, EVEN, ODD, EVEN, state];
    for (let index = 0; index < 4; index++) {
      const [input, moment] = [vectors[index], (index + 1) >> 1];
      if (data.length > 0 && index !== 2) this.upload(data, moment, step);
      await this.close(input);
      await this.space.stage(RATES, {
        index,
        out: vectors[index + 1],
        input,
        state,
        extra: await this.extraFor(input, times[moment]),
        step,
        slot,
      });
    }
    await this.space.pace();
    return Math.max(0, ...data.map(({ rate }) => rate));
  }

  /** For a homogeneous system: the slope at some state. */
  async slopeAt(x: Float64Array): Promise<Float64Array> {
    this.space.write(EVEN, x);
    await this.close(EVEN);
    await this.space.multiply(RATES, { out: ODD, input: EVEN });
    return this.space.read(ODD, x.length);
  }
}
