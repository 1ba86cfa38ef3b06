// Headless Chromium on a page served from this machine, for the tests and the benchmark.
import puppeteer, { type Browser, type Page } from 'puppeteer-core';
import { createServer } from 'vite';
import { findChromium } from './chromiumPath.js';

const QUIET = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** `software` forces SwiftShader; otherwise the machine's GPU is used if it has one. */
export function launchChromium({
  software,
  flags = [],
}: {
  software: boolean;
  flags?: string[];
}): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath)
    throw new Error('Chromium was not found. Run node tools/setup.js adapters, or set CHROME_PATH.');
  return puppeteer.launch({
    executablePath,
    protocolTimeout: 3_600_000,
    args: [
      ...QUIET,
      ...flags,
      '--enable-unsafe-webgpu',
      // A software adapter can take longer over one submit than the watchdog allows a real GPU.
      '--disable-gpu-watchdog',
      ...(software ? ['--use-webgpu-adapter=swiftshader'] : []),
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ],
  });
}

export interface ProjectPage {
  page: Page;
  close(): Promise<void>;
}

/** An empty page that can import the project's files by their paths. Only an `isolated` one can share memory with workers. */
export async function openProjectPage(options: {
  software: boolean;
  isolated?: boolean;
}): Promise<ProjectPage> {
  const server = await createServer({
    logLevel: 'error',
    appType: 'custom',
    optimizeDeps: { noDiscovery: true },
    server: { host: '127.0.0.1', port: 0, hmr: false, ws: false, watch: null },
  });
  server.middlewares.use((_request, response) => {
    if (options.isolated)
      response
        .setHeader('Cross-Origin-Opener-Policy', 'same-origin')
        .setHeader('Cross-Origin-Embedder-Policy', 'require-corp');
    response.setHeader('Content-Type', 'text/html').end('<!doctype html><title>meshfree-gpu</title>');
  });
  await server.listen();
  const browser = await launchChromium(options).catch(async (error: unknown) => {
    await server.close();
    throw error;
  });
  const page = await browser.newPage();
  await page.goto(server.resolvedUrls?.local[0] as string);
  return {
    page,
    async close() {
      await browser.close();
      await server.close();
    },
  };
}
