import type { Region } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { constant, differentiate, type Form, operation, sumOf } from './form.js';

/** On a sphere, the part of the derivative along the normal is removed: data say nothing of it. */
export function differentiateOn(region: Region, form: Form, axis: number): Form {
  if (!(region instanceof Sphere)) return differentiate(form, axis);
  const { centre, radius } = region.ball;
  const normal = centre.map((x, k) =>
    operation(operation({ type: 'coordinate', axis: k }, '-', constant(x)), '/', constant(radius)),
  );
  const outward = sumOf(normal.map((component, k) => operation(component, '*', differentiate(form, k))));
  return operation(differentiate(form, axis), '-', operation(normal[axis], '*', outward));
}
