import type { Engine } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import { asBytes, checkKeys } from '../core/validate.js';
import { asRegion, type Domain } from '../geometry/domain.js';
import { isSameRegion } from '../geometry/isSameRegion.js';
import { decodeField } from './decodeField.js';
import type { Field } from './field.js';
import { PatchField } from './patchField.js';

export interface LoadOptions {
  engine?: Engine;
  /** The original of a domain made with `implicit`, whose function a file can hold only as samples. */
  domain?: Domain;
}

const SAMPLED_DOMAIN =
  'Its implicit domain was restored from samples, so its boundary, and integrals over it, are approximate. Give loadField the original domain to make them exact.';

/** The field that `save` wrote, with the same values to the bit. A solution has its `nodes` and `values` again. */
export function loadField(bytes: Uint8Array | ArrayBuffer, options: LoadOptions = {}): Field {
  checkKeys('the options of loadField', options, ['engine', 'domain']);
  const {
    region: saved,
    form,
    tolerance,
    report,
    properties,
  } = decodeField(asBytes('The argument of loadField', bytes));
  const region = options.domain === undefined ? saved : asRegion(options.domain);
  if (!isSameRegion(region, saved))
    throw new MeshfreeError('invalid-argument', 'The domain is not the one that the field was saved with.', {
      value: options.domain,
    });
  const warnings = [
    ...report.warnings.filter((warning) => warning !== SAMPLED_DOMAIN),
    ...(options.domain || saved.isExact ? [] : [SAMPLED_DOMAIN]),
  ];
  const { nodes, values } = properties as { nodes?: unknown; values?: unknown };
  return Object.assign(
    new PatchField({ region, form, tolerance, engine: options.engine }, { ...report, warnings }),
    nodes ? { nodes, values } : {},
  );
}
