// Where explicit steps run.
import type { Backend } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { HaloBoard } from '../backend/cpu/haloBoard.js';
import type { Runtime } from '../backend/engine.js';
import type { ProductForm, SteppingSpace, SteppingSystem } from '../backend/stepping.js';
import { openAll } from '../core/session.js';
import type { Task } from '../core/task.js';
import { type PartitionReport, type Partitions, runtimesOf, splitPoints } from '../linalg/partitions.js';
import { divide, PartitionedSpace, seated } from './partitionedSpace.js';
import type { SemiDiscrete } from './system.js';

export interface Placement {
  space: SteppingSpace;
  backend: Pick<Backend, 'precision'> & { name: Backend['name'] | 'webgl' };
  partitions?: PartitionReport[];
  product?: ProductForm;
}

/** A partition with fewer entries takes less time than the messages to and from its worker. */
const LEAST_ENTRIES_A_WORKER = 300_000;
/** A few milliseconds a stage, which a page does not notice. */
const MOST_ENTRIES_FOR_CALLER = 3e6;
/** Keeps a partition's data well inside one WebAssembly allocation. */
const MOST_BYTES_A_PART = 2 ** 28;
/** The flops of a thousand steps, for each entry of the matrices. */
const FLOPS_AN_ENTRY = 8000;

/** On the CPU, kinetics and ghosts need the whole state at every stage. Fetching it from workers costs more than they save. */
function needsHost({ kinetics, length, nodeCount, blockCount }: SemiDiscrete): boolean {
  return kinetics !== undefined || length > nodeCount * blockCount;
}

export function wantsDevice(
  { matrix }: SemiDiscrete,
  partitions: Partitions | undefined,
  runtime: Runtime,
): boolean {
  return (partitions ? runtimesOf(partitions, runtime) : [runtime]).some(
    (owner) => owner.backendFor(FLOPS_AN_ENTRY * matrix.values.length).name !== 'cpu',
  );
}

async function mayShareBoard([first, ...others]: Backend[]): Promise<boolean> {
  return (
    first instanceof CpuBackend &&
    others.every((other) => other === first) &&
    HaloBoard.suits(first.executor, 1 + others.length)
  );
}

/** `cpuReason` says why it must not be a GPU, if so. */
export async function placeSteps(
  system: SemiDiscrete,
  stepping: SteppingSystem,
  given: Partitions | undefined,
  runtime: Runtime,
  cpuReason: string | undefined,
  task: Task,
): Promise<Placement> {
  const entriesOf = ({ matrices }: SteppingSystem): number =>
    matrices.reduce((sum, { matrix }) => sum + matrix.values.length, 0);
  const backendFor = (own: SteppingSystem, on: Runtime, isShared: boolean): Backend => {
    const backend = on.backendFor(FLOPS_AN_ENTRY * entriesOf(own));
    const obstacle = backend.name === 'cpu' ? undefined : (cpuReason ?? backend.steppingObstacle(own));
    if (obstacle) task.warnings.push(`The steps run on the CPU: ${obstacle}.`);
    return backend.name === 'cpu' || obstacle ? on.cpuFor(isShared ? Infinity : 0) : backend;
  };
  const whole =
    given && given.count > 1
      ? undefined
      : backendFor(stepping, given ? runtimesOf(given, runtime)[0] : runtime, false);
  const entries = entriesOf(stepping);
  const byItself = Math.max(
    needsHost(system) ? 1 : Math.min(runtime.info.threads, Math.floor(entries / LEAST_ENTRIES_A_WORKER)),
    Math.ceil((12 * entries + 8 * stepping.length * stepping.vectorCount) / MOST_BYTES_A_PART),
  );
  const partitions = given ?? { count: whole?.name === 'cpu' ? byItself : 1, engines: [], split: 'balanced' };
  if (whole && partitions.count <= 1) {
    const product = await whole.productFor?.(stepping);
    return { space: await whole.openSteppingSpace({ ...stepping, product }, 0), backend: whole, product };
  }

  const owners = splitPoints(system.nodes, partitions);
  let division = divide(
    stepping,
    system.nodeOf.map((node) => owners[node]),
    partitions.count,
  );
  const runtimes = runtimesOf(partitions, runtime);
  const backends = division.systems.map(
    (own, part): Backend => (whole ? runtime.cpuFor(Infinity) : backendFor(own, runtimes[part], true)),
  );
  if (await mayShareBoard(backends)) division = seated(division);
  // The calling thread would otherwise compete with the workers for a core at every exchange.
  else if (whole && entries / partitions.count <= MOST_ENTRIES_FOR_CALLER)
    backends[partitions.count - 1] = runtime.cpuFor(0);
  // One form for all parts, which a saved run can then name.
  const leader = backends.findIndex(({ name }) => name === 'webgpu');
  const product = await backends[leader]?.productFor?.(division.systems[leader]);
  const spaces = await openAll(
    backends.map((backend, part) => backend.openSteppingSpace({ ...division.systems[part], product }, part)),
  );
  return {
    space: new PartitionedSpace(division, spaces),
    backend: backends[0],
    product,
    partitions: division.distribution.shares.map(({ owned, halo }, part) => ({
      owned: owned.length,
      halo: halo.length,
      backend: backends[part].name,
    })),
  };
}
