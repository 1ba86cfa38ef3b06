// Nodes in rings along the boundary, and the points halfway between them.
import { type Region, type Vector3, withCoordinate } from '../../geometry/domain.js';
import type { Plan } from '../refine.js';
import type { Probe } from '../residuals.js';
import { pointTreeOf, siteNear } from '../sites.js';
import type { Site } from '../target.js';

/** `width` is the spacing of the lattice that it belongs to. Ring 0 lies along the boundary. */
export interface RingPoint extends Probe {
  ring: number;
}

export interface Rings extends Plan {
  sites: RingPoint[];
  probes: RingPoint[];
}

export class Lattice {
  readonly first: Rings;

  constructor(
    private readonly region: Region,
    private readonly ringWidth: number,
    coarse: readonly Site[],
    spacing: number,
  ) {
    this.first = this.on(coarse.map((site) => this.placed(site, spacing)));
  }

  private placed(site: Site, width: number): RingPoint {
    let ring = 0;
    while (!site.isBoundary && this.region.isClear(...site.point, (ring + 1.001) * this.ringWidth)) ring++;
    return { ...site, width, ring };
  }

  private around({ point, width }: RingPoint): Vector3[] {
    return this.region.lower
      .reduce(
        (all, _, axis) =>
          all.flatMap((own) =>
            [0, -0.5, 0.5].map((share) => withCoordinate(own, axis, own[axis] + share * width)),
          ),
        [point],
      )
      .slice(1);
  }

  on(sites: RingPoint[]): Rings {
    const { region } = this;
    const taken = pointTreeOf(region, sites);
    // Coarse ones come first, so that a point belongs to the coarsest lattice that has it.
    const probes = [...sites]
      .sort((a, b) => b.width - a.width)
      .flatMap((site) =>
        this.around(site)
          .flatMap((point) => siteNear(region, point, site.width / 2, taken) ?? [])
          .map((probe) => this.placed(probe, site.width / 2)),
      );
    return { sites, probes };
  }
}
