import { expect } from 'vitest';

/** Matches a MeshfreeError by its code and some words of its message. */
export const failure = (code, words = '') =>
  expect.objectContaining({ name: 'MeshfreeError', code, message: expect.stringContaining(words) });
