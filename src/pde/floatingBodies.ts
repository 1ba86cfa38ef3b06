// Bodies on which only derivatives are given. Their level is free, and their data must balance.
//
// One row of each gets a term that ties it to zero, which makes the matrix regular and keeps it sparse. Adding
// the right multiple of the response to a uniform source then brings that term back to nothing. The result
// solves the problem whose source was shifted by a constant λ, and λ measures the imbalance of the data.
import type { CsrMatrix } from '../backend/krylov.js';
import { compensatedSum, largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';

import type { LinearSolver } from '../linalg/linearSolver.js';
import { connectedParts } from '../linalg/ordering.js';
import type { LinearEquation, Model } from './model.js';
import { NodalFields, patchDegree } from './nodalFields.js';
import type { Scheme } from './scheme.js';
import { SurfaceSamples } from './surfaceSamples.js';
import type { Setup } from './system.js';

/** Shares of all that flows in and out: an imbalance above the first is refused, and above the second reported. */
const [LARGEST_IMBALANCE, NOTABLE_IMBALANCE] = [0.05, 1e-3];

interface Body {
  rows: Int32Array;
  anchor: number;
}

export class FloatingBodies {
  private uniformResponse: Float64Array | undefined;

  private constructor(
    private readonly scheme: Scheme,
    private readonly bodies: Body[],
    private readonly isAlone: boolean,
  ) {}

  /** Undefined if every body has a row that `isTied` to a level. */
  static find(
    scheme: Scheme,
    matrix: CsrMatrix,
    isTied: (row: number) => boolean,
  ): FloatingBodies | undefined {
    if (scheme.boundary.every(({ fixedBy }) => fixedBy >= 0)) return undefined;
    const { parts, count } = connectedParts(matrix);
    const tied = new Set(parts.filter((_, row) => isTied(row)));
    const bodies = Array.from({ length: count }, (_, part) => part)
      .filter((part) => !tied.has(part))
      .map((part) => {
        const rows = parts.map((_, row) => row).filter((row) => parts[row] === part);
        // Far from the boundary, a row surely takes part in the balance.
        const isInner = (row: number): boolean => scheme.cloud.isInterior(scheme.unknowns[row]);
        const innerShare = (row: number): number =>
          isInner(row)
            ? matrix.columnIndex.subarray(matrix.rowStart[row], matrix.rowStart[row + 1]).filter(isInner)
                .length
            : 0;
        const stride = Math.ceil(rows.length / 1000);
        return {
          rows,
          anchor: rows
            .filter((_, k) => k % stride === 0)
            .reduce((best, row) => (innerShare(row) > innerShare(best) ? row : best)),
        };
      });
    return bodies.length > 0 ? new FloatingBodies(scheme, bodies, count === 1) : undefined;
  }

  anchor({ rowStart, columnIndex, values }: CsrMatrix): void {
    for (const { anchor } of this.bodies)
      values[columnIndex.indexOf(anchor, rowStart[anchor])] += largestMagnitude(
        values,
        rowStart[anchor],
        rowStart[anchor + 1],
      );
  }

  /** Frees a solution of the anchored system from its anchors, in place. Returns each body's λ. */
  async balance(x: Float64Array, solver: LinearSolver, task: Task): Promise<number[]> {
    if (!this.uniformResponse) {
      const uniform = new Float64Array(x.length);
      for (const { rows } of this.bodies)
        for (const row of rows) uniform[row] = Number(!this.scheme.isGhost(row));
      this.uniformResponse = (await solver.solve(uniform, task)).x;
    }
    const response = this.uniformResponse;
    return this.bodies.map(({ rows, anchor }) => {
      const shift = x[anchor] / response[anchor];
      for (const row of rows) x[row] -= shift * response[row];
      return shift;
    });
  }

  /** To a mean of zero over the rows, which is enough for an estimate. */
  centre(x: Float64Array): void {
    for (const { rows } of this.bodies) {
      const mean = rows.reduce((sum, row) => sum + x[row], 0) / rows.length;
      for (const row of rows) x[row] -= mean;
    }
  }

  /** Checks the balance, and brings each body's integral to zero. */
  async settle(
    x: Float64Array,
    model: Model & { linear: LinearEquation },
    solver: LinearSolver,
    { method, runtime }: Setup,
    task: Task,
  ): Promise<void> {
    const { scheme } = this;
    const { site, cloud } = scheme;
    const shifts = await this.balance(x, solver, task);
    const fields = new NodalFields(site, patchDegree(method), runtime);
    const spacings = await site.spacings(task);
    const inflows = new SurfaceSamples(model, fields, spacings).prescribed(fields);
    for (const [index, { rows, anchor }] of this.bodies.entries()) {
      const onBody = (value: (row: number) => number): Float64Array => {
        const values = new Float64Array(site.count);
        for (const row of rows)
          if (!scheme.isGhost(row)) values[cloud.nodeAt(scheme.unknowns[row])] = value(row);
        return values;
      };
      const isMember = onBody(() => 1);
      const volume = this.isAlone ? site.region.volume : await fields.integral(isMember, task);
      const sources = onBody((row) => model.linear.source(...cloud.pointAt(scheme.centres[row])));
      const own = inflows.filter(({ node }) => isMember[node] === 1);
      const isKnown = !model.linear.operator.hasVelocity && own.every(({ isExact }) => isExact);
      const cells = spacings.map((spacing, node) => isMember[node] * spacing ** method.dimension);
      const gross =
        (volume * compensatedSum(cells.map((cell, node) => cell * Math.abs(sources[node])))) /
          compensatedSum(cells) +
        compensatedSum(own.map(({ inflow }) => Math.abs(inflow)));
      const net = shifts[index] * volume;
      const place = this.isAlone
        ? ''
        : ` on the body at ${formatPoint(cloud.pointAt(scheme.centres[anchor]).slice(0, method.dimension))}`;
      if (Math.abs(net) > NOTABLE_IMBALANCE * gross) {
        // Without a flow, quadrature tells an imbalance of the data from an error of the scheme.
        const measured = isKnown
          ? (await fields.integral(sources, task)) + compensatedSum(own.map(({ inflow }) => inflow))
          : net;
        const words = `source and inflow add up to ${measured.toPrecision(3)}, which is ${((100 * Math.abs(measured)) / gross).toPrecision(2)}% of their size`;
        if (Math.abs(measured) > LARGEST_IMBALANCE * gross)
          throw new MeshfreeError(
            'incompatible-data',
            `The data are incompatible${place}: only derivatives are given, so there is a steady solution only if they balance, but ${words}. Balance them, or give a value or a robin condition somewhere.`,
            { value: measured },
          );
        const shift = `The source was shifted by ${(-shifts[index]).toPrecision(3)} to balance them on the nodes.`;
        if (Math.abs(measured) > NOTABLE_IMBALANCE * gross)
          task.warnings.push(`The data${place} are slightly incompatible: ${words}. ${shift}`);
        else if (Math.abs(net) > LARGEST_IMBALANCE * gross)
          task.warnings.push(`The data${place} balance, but the nodes are too few to show it. ${shift}`);
      }
      if (!this.isAlone)
        task.warnings.push(`No condition${place} fixes the level of u, so its mean there was set to zero.`);
      const mean =
        (await fields.integral(
          onBody((row) => x[row]),
          task,
        )) / volume;
      for (const row of rows) x[row] -= mean;
    }
  }
}
