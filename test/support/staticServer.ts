import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };
const BASE = '/some/base/';

/** Serves a folder under a base path, with no headers for cross-origin isolation. */
export async function serve(folder) {
  const served = [];
  const server = createServer(({ url }, response) => {
    const path = join(folder, url.slice(BASE.length) || 'index.html');
    if (!url.startsWith(BASE) || !existsSync(path)) return response.writeHead(404).end();
    served.push(path);
    return response.setHeader('Content-Type', TYPES[extname(path)] ?? '').end(readFileSync(path));
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  return { served, url: `http://127.0.0.1:${server.address().port}${BASE}`, close: () => server.close() };
}
