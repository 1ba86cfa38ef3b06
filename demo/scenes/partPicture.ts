// A part with its temperatures, its cut and its nodes.
import type { Field, Nodes, Part } from 'meshfree-gpu';
import type { Pixel } from '../draw/gestures.js';
import { type Affine, geometryOf, gridOf, type Layer } from '../draw/layers.js';
import { OrbitView } from '../draw/orbitView.js';
import { type Hit, pick, valueAt } from '../draw/pick.js';
import type { Stage } from '../draw/stage.js';
import { placed, type Range, rounded, roundStep, spaced, widened } from '../page/numbers.js';
import type { Skin } from './partSkin.js';

export type Temperatures = Field & { nodes: Nodes; values: Float64Array };

/** The controls that change only the picture. */
export interface PartLook {
  cutAxis: { value: 'none' | 'x' | 'y' | 'z' };
  cutPlace: { value: number };
  nodes: { value: boolean };
}

const CUT_SIDE = 128;

/** Carries values one cell past the boundary, so that the cut is coloured right up to its edge. */
function spread(values: Float64Array): Float64Array {
  const offsets = [-1, 1, -CUT_SIDE, CUT_SIDE];
  const isBeside = (k: number, offset: number): boolean =>
    Math.abs(((k + offset) % CUT_SIDE) - (k % CUT_SIDE)) <= 1;
  return values.map((value, k) =>
    Number.isNaN(value)
      ? values[
          k + (offsets.find((offset) => isBeside(k, offset) && Number.isFinite(values[k + offset])) ?? 0)
        ]
      : value,
  );
}

export class PartPicture {
  private readonly view = new OrbitView(-1.05, 0.45);
  private shown: { field: Temperatures; range: Range; label: string; values: Float32Array } | undefined;
  private section: Pick<Layer, 'cut' | 'grid' | 'coordinates'> = {};

  private normals: Float32Array;

  constructor(
    private readonly stage: Stage,
    private readonly part: Part,
    private readonly skin: Skin,
    private readonly look: PartLook,
    private readonly onFace: (face: string | undefined) => void,
  ) {
    this.normals = skin.geometry.normals;
  }

  highlight(face: number): void {
    this.normals = this.normals.map((part, k) =>
      k % 4 === 3 ? Number(this.skin.faceOf[k >> 2] === face) : part,
    );
    this.stage.redraw();
  }

  /** Without a field it is grey. */
  async colour(
    signal: AbortSignal,
    field?: Temperatures,
    range: Range = [0, 1],
    label = 'Temperature',
  ): Promise<void> {
    await this.update(
      signal,
      field && {
        field,
        range: widened(range),
        label,
        values: Float32Array.from(await field.evaluate(this.skin.points, { signal })),
      },
    );
  }

  /** After a change of the look. */
  refresh(signal: AbortSignal): Promise<void> {
    return this.update(signal, this.shown);
  }

  private async sectionOf(field: Field | undefined, signal: AbortSignal): Promise<PartPicture['section']> {
    const {
      part: { lower, upper },
      skin: { centre, radius },
      look,
    } = this;
    const axis = 'xyz'.indexOf(look.cutAxis.value);
    if (axis < 0) return {};
    const place = lower[axis] + look.cutPlace.value * (upper[axis] - lower[axis]);
    const along = (own: number, factor: number, offset: number): Affine =>
      [0, 1, 2].map((k) => (k === own ? factor : 0)).concat(offset) as Affine;
    // The side toward the first position of the camera goes.
    const sign = axis === 1 ? -1 : 1;
    const [across, up] = [0, 1, 2]
      .filter((other) => other !== axis)
      .map((other) => along(other, radius / (upper[other] - lower[other]), 0.5));
    const values = await field?.evaluateGrid(
      lower.map((low, k) => (k === axis ? [place] : spaced(low, upper[k], CUT_SIDE))),
      { signal },
    );
    return {
      cut: along(axis, sign, (sign * (centre[axis] - place)) / radius),
      coordinates: [across, up],
      grid: values && gridOf(spread(values), CUT_SIDE),
    };
  }

  /** Those on the surface, and those just behind the cut, which are drawn on it. */
  private dotsOf({ points, interiorCount }: Nodes, cut: Affine | undefined): Layer[] {
    const { centre, radius } = this.skin;
    const depth = Math.cbrt(this.part.volume / (points.length / 3)) / radius;
    const [outer, inner]: number[][] = [[], []];
    for (let node = 0; 3 * node < points.length; node++) {
      const point = centre.map((middle, axis) => (points[3 * node + axis] - middle) / radius);
      const height = cut ? point.reduce((sum, x, axis) => sum + x * cut[axis], cut[3]) : -Infinity;
      if (height > 0) continue;
      if (node >= interiorCount) outer.push(...point);
      else if (cut && height > -depth) inner.push(...point.map((x, axis) => x - height * cut[axis]));
    }
    return [outer, inner].map((positions) => ({
      shape: 'dots',
      geometry: geometryOf(positions),
      ink: [1, 1, 1, 0.8],
    }));
  }

  private hitAt(at: Pixel): Hit | undefined {
    return pick(this.skin.geometry, this.view.rayThrough(at), this.section.cut);
  }

  private faceAt(hit: Hit | undefined): string | undefined {
    return hit && this.part.faces[this.skin.faceOf[hit.vertices[0]]];
  }

  private probe(at: Pixel): string | undefined {
    const { skin, shown } = this;
    const hit = this.hitAt(at);
    if (!hit) return undefined;
    // The drawn positions are f32, and may lie just outside the part.
    const [x, y, z] = hit.point.map((own, axis) =>
      hit.vertices.length > 0
        ? valueAt({ ...hit, vertices: hit.vertices.map((vertex) => 3 * vertex + axis) }, skin.points)
        : skin.centre[axis] + skin.radius * own,
    );
    const value = shown?.field.at(x, y, z) ?? NaN;
    const where = `${placed([x, y, z].map((own) => (Math.abs(own) < 1e-6 * skin.radius ? 0 : own)))}, ${this.faceAt(hit)?.replace('face', 'on face ') ?? 'on the cut'}`;
    return Number.isNaN(value) ? where : `${shown?.label} = ${rounded(value)} at ${where}`;
  }

  private async update(signal: AbortSignal, shown: PartPicture['shown']): Promise<void> {
    this.section = await this.sectionOf(shown?.field, signal);
    this.shown = shown;
    const { skin, section } = this;
    const dots = shown && this.look.nodes.value ? this.dotsOf(shown.field.nodes, section.cut) : [];
    const surface = (): Layer => ({
      shape: 'triangles',
      geometry: { ...skin.geometry, normals: this.normals },
      contours: shown && roundStep(shown.range[1] - shown.range[0], 12),
      cut: section.cut,
    });
    this.stage.show({
      view: this.view,
      description: `The part${shown ? `, coloured by ${shown.label.toLowerCase()}` : ''}. A click selects a face.`,
      legend: shown && { label: shown.label, range: shown.range },
      layers: () => [
        { ...surface(), values: shown?.values },
        { shape: 'lines', geometry: skin.edges, cut: section.cut, ink: [0.5, 0.52, 0.56, 0.9] },
        ...dots.slice(0, 1),
        // It covers the marks on the far side of the solid.
        ...(section.cut ? [{ ...surface(), ...section, isOpening: true }] : []),
        ...dots.slice(1),
      ],
      probe: (at) => this.probe(at),
      onClick: (at) => this.onFace(this.faceAt(this.hitAt(at))),
    });
  }
}
