// A field as the contents of an archive. docs/saving.md describes the format.
import type { Region, RegionRecord } from '../geometry/domain.js';
import type { FieldReport } from './field.js';
import type { Form, Operator } from './form.js';
import type { PatchTraits } from './patchwork.js';

export const [LEAF, EMPTY_LEAF] = [-1, -2];
export const [TENSOR, SPLINE] = [0, 1];

export interface FieldContents {
  region: Region;
  form: Form;
  tolerance: number | undefined;
  report: FieldReport;
  properties: object;
}

export type FormRecord =
  | Extract<Form, { type: 'constant' | 'coordinate' }>
  | { type: 'blend'; patchwork: number; bumpOrders: readonly number[] }
  | { type: 'operation'; operator: Operator; left: number; right: number }
  | { type: 'composition'; patchwork: number; inner: number };

/** `one` and `derivative` name an earlier patchwork, whose constant 1 or whose derivative this is. */
export type PatchworkRecord =
  | { tree: number; traits: PatchTraits; patches: Float64Array }
  | { one: number }
  | { derivative: number; axis: number };

export interface FieldRecord extends Omit<FieldContents, 'region' | 'form'> {
  region: RegionRecord;
  trees: { dimension: number; cells: Float64Array }[];
  patchworks: PatchworkRecord[];
  forms: FormRecord[];
}
