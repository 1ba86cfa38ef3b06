// RBF-FD matrices, streamed in batches of rows.
import type { Backend } from '../backend/backend.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { indexRange, ranges } from '../core/arrays.js';
import { formatCount } from '../core/format.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import type { Task } from '../core/task.js';
import { RowWriter } from '../linalg/sparse.js';
import { candidatesOf } from './selection.js';
import { selectStar } from './selectors.js';
import { inFullClusters } from './sharedStencils.js';
import { epsilonByRule, spacingOf } from './stencilKernel.js';
import type { StencilMethod } from './stencilOptions.js';
import { type StencilReport, type StencilRequest, WeightFinder } from './weights.js';

export interface StencilRows {
  /** One for each operator. They share their pattern, whose columns are positions in the tree, ascending. */
  matrices: CsrMatrix[];
  report: StencilReport;
  backend: Backend;
}

const SURVEYED_ROWS = 32;
const FAMILY_BATCH = 16;

/** The two rules that depend on the nodes as a whole: a lattice needs larger stencils, and γ needs one ε. */
async function suitToNodes(
  { cloud, centres, method }: StencilRequest,
  cpu: CpuBackend,
): Promise<StencilMethod> {
  const { dimension, degree, kernel, selector } = method;
  const sample = indexRange(SURVEYED_ROWS).map(
    (k) => centres[Math.floor(((k + 0.5) * centres.length) / SURVEYED_ROWS)],
  );
  const nearest = await cloud.around(sample, method.size, 'kd-tree', cpu);
  const surveyed = Array.from(sample, (centre, row) => candidatesOf(cloud, centre, nearest, row));
  const isLattice = dimension > 1 && surveyed.filter(selectStar).length > SURVEYED_ROWS / 2;
  const forLattice =
    isLattice && method.hasDefaultSize && selector.type === 'nearest'
      ? (degree - 1) * monomialCount(dimension, degree)
      : 0;
  const spacings = surveyed
    .map(({ distances }) => spacingOf(dimension, distances.length, distances[distances.length - 1]))
    .sort((a, b) => a - b);
  const epsilon =
    kernel.epsilon ??
    (kernel.gamma === undefined ? undefined : epsilonByRule(method, spacings[SURVEYED_ROWS / 2]));
  return {
    ...method,
    size: Math.max(method.size, Math.min(forLattice, cloud.tree.count)),
    kernel: { ...kernel, epsilon },
  };
}

function warn({ report, doubtful }: WeightFinder, task: Task): void {
  const share = (count: number): string => `${formatCount(count)} of ${formatCount(report.count)} stencils`;
  if (report.lowered > 0)
    task.warnings.push(
      `${share(report.lowered)} have a degree below ${report.degree}, because their nodes do not determine it. The result is less accurate there; more nodes across thin parts would help.`,
    );
  if (doubtful > 0)
    task.warnings.push(
      `${share(doubtful)} have very large weights, which amplify errors. With fallback on, they would be widened.`,
    );
}

/** Takes stencils in the order of their centres. */
export type StencilSink = Pick<RowWriter, 'append'>;

/** `open` is told the usual size of a stencil. */
export async function streamStencils<Sink extends StencilSink>(
  request: StencilRequest,
  runtime: Runtime,
  task: Task,
  stage: string,
  open: (size: number) => Sink,
): Promise<Omit<StencilRows, 'matrices'> & { sink: Sink }> {
  const { cloud, centres, operatorCount } = request;
  const method = await suitToNodes(request, runtime.cpuFor(0));
  const size =
    method.selector.type === 'nearest'
      ? method.size + (method.sharing?.extraNodes ?? 0)
      : Math.min(method.size, 2 * monomialCount(method.dimension, Math.max(2, method.degree)));
  checkLimit('matrix entries', centres.length * size, 'matrixEntries');
  const flopsEach = size ** 3 + 100 * size * monomialCount(method.dimension, 2);
  const cpu = runtime.cpuFor(centres.length * flopsEach);
  const needsCpu = method.sphere || method.family || (method.sharing && !method.sharing.yieldsToDevice);
  const backend = needsCpu ? cpu : runtime.backendFor(centres.length * flopsEach, task);
  const sharing = backend.name === 'cpu' ? method.sharing : undefined;
  const finder = new WeightFinder({ ...request, method: { ...method, sharing } }, cpu);
  const sink = open(size);
  let entries = 0;
  // A family's weights are found on the calling thread, which must get its turns.
  const stencilsABatch = method.family
    ? FAMILY_BATCH
    : Math.min(Math.ceil((backend.name === 'cpu' ? 2e8 : 1e9) / flopsEach), 4096);
  const batchSize = sharing
    ? inFullClusters(Math.min(4096, sharing.rows * stencilsABatch), sharing.rows)
    : stencilsABatch;
  try {
    await task.stage(stage, backend.name, () =>
      stream(task, Math.max(backend.depth, cpu.depth), {
        batches: ranges(centres.length, batchSize),
        run: ([first, last]) =>
          finder.find(
            indexRange(last - first).map((k) => first + k),
            backend,
          ),
        consume({ sources, places }, [, last]) {
          sources.forEach(({ neighbours, weights, sizes, capacity }, k) => {
            const start = places[k] * capacity;
            entries += sizes[places[k]];
            sink.append(
              neighbours.subarray(start, start + sizes[places[k]]),
              weights,
              start * operatorCount,
              capacity,
            );
          });
          return last / centres.length;
        },
      }),
    );
  } finally {
    cpu.executor.evict(cloud.tree.resident);
  }
  warn(finder, task);
  const { report } = finder;
  if (method.selector.type !== 'nearest' || method.star || method.family || sharing)
    report.size = entries / centres.length;
  return { sink, report, backend };
}

/** One row for each centre. */
export async function stencilRows(
  request: StencilRequest,
  runtime: Runtime,
  task: Task,
  stage = 'weights',
): Promise<StencilRows> {
  const { cloud, centres, operatorCount } = request;
  // The spare room is for widened stencils, and takes no memory until it is used.
  const open = (size: number): RowWriter =>
    new RowWriter(
      centres.length,
      Math.min(LIMITS.matrixEntries, Math.ceil(1.2 * centres.length * size)),
      operatorCount,
    );
  const { sink, ...summary } = await streamStencils(request, runtime, task, stage, open);
  const matrices = Array.from({ length: operatorCount }, (_, plane) => sink.finish(cloud.tree.count, plane));
  return { matrices, ...summary };
}
