// Which sites each patch is fitted to. Cells are halved until few sites lie around them.
import type { CpuBackend } from '../../backend/cpu/cpuBackend.js';
import { Resident } from '../../backend/cpu/job.js';
import { type CellRoom, type SiteCells, siteCellWork } from '../../backend/cpu/siteJobs.js';
import type { Task } from '../../core/task.js';
import { Box } from '../../geometry/box.js';
import type { Bounds, Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { endsOf, Halving } from '../halving.js';
import type { PatchTree } from '../tree.js';
import type { DistinctSites } from './sites.js';
import { MARGIN, Supplier } from './supplier.js';

/** Wider than for Chebyshev patches, since neighbours differ here, and the blend should not show. */
const OVERLAP = 0.125;

export interface Partition {
  tree: PatchTree;
  /** The indices of the leaves that are not empty. */
  filled: Int32Array;
  /** Leaf i has the sites listed from `members[memberStart[i]]` up to the next one's. */
  memberStart: Int32Array;
  members: Int32Array;
  /** The most that one has. */
  largest: number;
}

async function halve(
  zone: Bounds,
  { points, dimension, bounds }: DistinctSites,
  patchSize: number,
  cpu: CpuBackend,
): Promise<SiteCells> {
  const [resident, count] = [new Resident(), points.length / dimension];
  const halving = {
    resident,
    points: resident.add(points),
    count,
    bounds: endsOf(bounds),
    zone: endsOf(zone),
    margin: MARGIN,
    patchSize,
  };
  const members = Math.ceil(1.2 * (1 + 2 * MARGIN) ** dimension * count) + 4096;
  let found: SiteCells | CellRoom = [Math.ceil((16 * members) / patchSize), members];
  try {
    while (Array.isArray(found)) found = await cpu.run(siteCellWork(halving, found));
  } finally {
    cpu.executor.evict(resident);
  }
  return found;
}

/** Goes through the kernel's cells, leaves out those that miss the region, and completes those that lack sites. */
class Gathering {
  readonly tree: Halving;
  private readonly mayBeEmpty: boolean;
  private readonly memberStart = [0];
  private readonly filled: number[] = [];
  /** Runs of the kernel's members, and lists that replace others. */
  private readonly pieces: Int32Array[] = [];
  private largest = 0;
  private cell = 0;
  private runStart = 0;
  private member = 0;

  constructor(
    private readonly region: Region,
    private readonly found: SiteCells,
    private readonly supplier: Supplier,
  ) {
    this.tree = new Halving({ lower: region.lower, upper: region.upper }, OVERLAP);
    this.mayBeEmpty = !(region instanceof Box) && region.isExact;
  }

  private addLeaf(count: number): void {
    const { memberStart } = this;
    if (count > 0) this.filled.push(memberStart.length - 1);
    memberStart.push(memberStart[memberStart.length - 1] + count);
    if (count > this.largest) this.largest = count;
    this.tree.close(count === 0);
  }

  /** In place of the kernel's members from `first` on, as far as they are read. */
  private replace(first: number, members: Int32Array): void {
    this.pieces.push(this.found.members.subarray(this.runStart, first), members);
    this.runStart = this.member;
    this.addLeaf(members.length);
  }

  private skipSubtree(): void {
    for (let unread = 1; unread > 0; unread--) {
      const code = this.found.cells[this.cell++];
      if (code < 0) unread += 2;
      else this.member += code >> 1;
    }
  }

  visit(): void {
    const { tree, member, found } = this;
    if (this.mayBeEmpty && this.region.place(tree.support) === 'outside') {
      this.skipSubtree();
      this.replace(member, new Int32Array(0));
      return;
    }
    const code = found.cells[this.cell++];
    if (code < 0) {
      tree.split(-1 - code);
      return;
    }
    this.member += code >> 1;
    if (code & 1) this.addLeaf(code >> 1);
    else
      this.replace(
        member,
        this.supplier.complete(tree.zone, tree.support, found.members.subarray(member, this.member)),
      );
  }

  finish(): Partition {
    const { pieces, memberStart, largest } = this;
    let members = this.found.members.subarray(this.runStart);
    if (pieces.length > 0) {
      pieces.push(members);
      members = new Int32Array(memberStart[memberStart.length - 1]);
      let at = 0;
      for (const piece of pieces) {
        members.set(piece, at);
        at += piece.length;
      }
    }
    return {
      tree: this.tree.finish(),
      memberStart: new Int32Array(memberStart),
      members,
      largest,
      filled: new Int32Array(this.filled),
    };
  }
}

/** `patchSize` is the most sites that may lie around a leaf. */
export async function partitionSites(
  region: Region,
  sites: DistinctSites,
  patchSize: number,
  cpu: CpuBackend,
  task: Task,
): Promise<Partition> {
  const supplier = new Supplier(sites, region instanceof Sphere);
  const gathering = new Gathering(region, await halve(region, sites, patchSize, cpu), supplier);
  try {
    for (let visited = 1; gathering.tree.depth >= 0; visited++) {
      gathering.visit();
      if (visited % 512 === 0) await task.checkpoint();
    }
  } finally {
    supplier.close();
  }
  return gathering.finish();
}
