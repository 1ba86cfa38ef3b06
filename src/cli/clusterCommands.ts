import { formatCount } from '../core/format.js';
import { boundsOf } from '../geometry/domain.js';
import { writeVtu } from '../io/vtu.js';
import { assembleForCluster } from '../node/cluster/assemble.js';
import { solveOnCluster } from '../node/cluster/launch.js';
import { readClusterSolution } from '../node/cluster/solution.js';
import { writeOutput } from '../node/files.js';
import { type Command, UsageError } from './arguments.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';
import { interruptible } from './interrupt.js';
import { MESH_FLAGS, readPart } from './meshFlags.js';
import { printReport, short } from './output.js';
import { checkVtuOutput, EQUATION_FLAGS, heatFrom, problemOn, SIZE_FLAGS } from './solveCommand.js';

/** Split at spaces, except inside quotes. Nothing is expanded. */
function wordsOf(text = ''): string[] {
  return (text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
    word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
  );
}

export const assembleCommand: Command = {
  usage: 'assemble PART FOLDER --value [FACES=]U [flags]',
  summary:
    "Writes the linear system of solve into a folder, in PETSc's format and a block of rows at a time.",
  example: 'assemble part.stl job --value 3=100 --source 1 --nodes 5000000',
  flags: {
    ...EQUATION_FLAGS,
    nodes: SIZE_FLAGS.nodes,
    degree: SIZE_FLAGS.degree,
    seed: SIZE_FLAGS.seed,
    'block-rows': { value: 'COUNT', help: 'rows held at once (default 20000)' },
    ...MESH_FLAGS,
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 2) throw new UsageError('assemble takes a mesh file and a folder.');
    const [path, folder] = input.positionals;
    const heat = heatFrom(input);
    const size = {
      nodes: input.number('nodes') ?? 20_000,
      degree: input.number('degree'),
      seed: input.number('seed'),
      blockRows: input.number('block-rows'),
    };
    const problem = problemOn(await readPart(path, input), heat);
    const report = await withEngine(input, (options) =>
      assembleForCluster(problem, folder, { ...size, ...options }),
    );
    printReport(
      input,
      report,
      {
        System: `${formatCount(report.rows)} rows and ${formatCount(report.entries)} entries, from ${formatCount(report.nodes)} nodes`,
        Time: `${report.seconds.toFixed(1)} s`,
        Output: `${folder}, which meshfree cluster solves`,
      },
      report.warnings,
    );
  },
};

export const clusterCommand: Command = {
  usage: 'cluster FOLDER [flags]',
  summary: 'Solves an assembled folder with PETSc, under your MPI launcher.',
  example: 'cluster job --launcher "mpiexec -n 64" --out u.vtu',
  flags: {
    launcher: { value: 'WORDS', help: 'the command before the interpreter (default: none, for one rank)' },
    python: { value: 'PATH', help: 'an interpreter that has petsc4py (default: $PYTHON, or python3)' },
    petsc: { value: 'WORDS', help: 'options for PETSc, as in --petsc="-ksp_rtol 1e-10"' },
    read: { help: 'only read a solution that is already there, as from a batch job' },
    tolerance: { value: 'RESIDUAL', help: 'the most that the recomputed residual may be (default 1e-8)' },
    out: { value: 'FILE.vtu', help: 'where to save the nodes and u' },
  },
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('cluster takes one folder.');
    const [[folder], out, tolerance] = [input.positionals, input.text('out'), input.number('tolerance')];
    await checkVtuOutput(out, folder);
    const { nodes, values, report } = await interruptible((signal) =>
      input.isSet('read')
        ? readClusterSolution(folder, { tolerance })
        : solveOnCluster(folder, {
            tolerance,
            signal,
            launcher: wordsOf(input.text('launcher')),
            python: input.text('python'),
            petscOptions: wordsOf(input.text('petsc')),
          }),
    );
    if (out !== undefined) await interruptible(() => writeOutput(out, writeVtu(nodes, { u: values })));
    const {
      lower: [minimum],
      upper: [maximum],
    } = boundsOf(values, 1);
    const summary = { nodes: values.length, minimum, maximum, out, ...report };
    printReport(
      input,
      summary,
      {
        Solver:
          report.ranks === undefined ? undefined : `${report.iterations} iterations on ${report.ranks} ranks`,
        Residual: report.residual.toExponential(1),
        Solution: `from ${short(minimum)} to ${short(maximum)}`,
        Output: out ? `${out}, which ParaView opens` : 'none; --out u.vtu saves the solution',
      },
      report.warnings,
    );
  },
};
