import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll } from 'vitest';

/** Outside the checkout, and removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The built command line. A process that does not exit by itself fails. */
export function meshfree(cwd, ...args) {
  return spawnSync(process.execPath, [resolve('dist/cli.js'), ...args], {
    cwd,
    encoding: 'utf8',
    timeout: 300_000,
  });
}
