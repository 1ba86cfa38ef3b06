// What a field loads only when it is asked for, so that a page which only evaluates stays small.
export { compose, operate } from './arithmetic.js';
export { traceContours } from './contours.js';
export { findExtremum } from './extrema.js';
export { integrate } from './integrate.js';
export { normOf } from './norms.js';
export { findRoots } from './roots.js';
