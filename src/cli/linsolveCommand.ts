import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { readMatrixMarket, writeMatrixMarket } from '../io/matrixMarket.js';
import { solveLinear } from '../linalg/solveLinear.js';
import type { SolverOptions } from '../linalg/solverOptions.js';
import { residualOf, transpose } from '../linalg/sparse.js';
import { checkOutput, readInput, writeOutput } from '../node/files.js';
import { type Command, UsageError } from './arguments.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';
import { printReport, solverRow, timeRow } from './output.js';

async function readVector(path: string): Promise<Float64Array> {
  const given = readMatrixMarket(await readInput(path));
  const { rows, columns, columnIndex, values } = given.rows === 1 ? given : transpose(given);
  if (rows !== 1)
    throw new MeshfreeError(
      'invalid-file',
      `${path} has ${given.rows} rows and ${given.columns} columns, but a right-hand side is one column.`,
      { value: path },
    );
  const vector = new Float64Array(columns);
  for (const [k, place] of columnIndex.entries()) vector[place] = values[k];
  return vector;
}

export const linsolveCommand: Command = {
  usage: 'linsolve A.mtx [flags]',
  summary: 'Solves A·x = b for a square matrix in Matrix Market form.',
  example: 'linsolve A.mtx --rhs b.mtx --out x.mtx',
  flags: {
    rhs: { value: 'FILE.mtx', help: 'b (default: the one that makes x all ones)' },
    out: { value: 'FILE.mtx', help: 'where to save x' },
    tolerance: { value: 'RESIDUAL', help: 'for ‖b − Ax‖ / ‖b‖ (default 1e-12)' },
    method: { value: 'NAME', help: 'auto (default), gmres, bicgstab or direct' },
    preconditioner: {
      value: 'NAME',
      help: 'auto (default), ilu0, ilut, h-lu, multigrid, schwarz, jacobi or none',
    },
    transposed: { help: 'solve with the transpose of A' },
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 1)
      throw new UsageError('linsolve takes one matrix file. Give b with --rhs.');
    const [[path], rhsPath, out, transposed] = [
      input.positionals,
      input.text('rhs'),
      input.text('out'),
      input.isSet('transposed'),
    ];
    const settings = {
      tolerance: input.number('tolerance'),
      method: input.text('method'),
      preconditioner: input.text('preconditioner'),
    } as SolverOptions;
    if (out !== undefined) for (const source of [path, rhsPath ?? path]) await checkOutput(out, source);
    const matrix = readMatrixMarket(await readInput(path));
    const acting = transposed ? transpose(matrix) : matrix;
    const rhs =
      rhsPath === undefined
        ? residualOf(acting, new Float64Array(acting.columns).fill(-1), new Float64Array(acting.rows))
            .residual
        : await readVector(rhsPath);
    const { x, report } = await withEngine(input, (options) =>
      solveLinear(matrix, rhs, { ...settings, transposed, ...options }),
    );
    if (out !== undefined) await writeOutput(out, writeMatrixMarket(x));
    const error =
      rhsPath === undefined ? x.reduce((most, value) => Math.max(most, Math.abs(value - 1)), 0) : undefined;
    printReport(
      input,
      { matrix: path, rows: matrix.rows, entries: matrix.values.length, error, out, ...report },
      {
        Matrix: `${path}, ${formatCount(matrix.rows)} rows, ${formatCount(matrix.values.length)} entries`,
        Solver: solverRow(report),
        Error:
          error === undefined
            ? undefined
            : `${error.toExponential(1)} at most, for the b that makes x all ones`,
        Time: timeRow(report),
        Output: out ?? 'none; --out x.mtx saves the solution',
      },
      report.warnings,
    );
  },
};
