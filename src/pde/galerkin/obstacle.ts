import { MeshfreeError } from '../../core/errors.js';

/** Why Galerkin's method does not suit a problem. Unless it was asked for, stencils take over. */
export class Obstacle extends MeshfreeError {
  constructor(readonly reason: string) {
    super('unsupported', `The method 'galerkin' does not suit this problem: ${reason}.`);
  }
}
