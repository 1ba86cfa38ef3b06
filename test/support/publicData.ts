import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export function publicPath(name) {
  if (!process.env.MESHFREE_DATA)
    throw new Error('Set MESHFREE_DATA to the folder of public files; docs/development.md lists them.');
  return resolve(join(process.env.MESHFREE_DATA, name));
}

export const publicFile = (name) => Uint8Array.from(readFileSync(publicPath(name)));
