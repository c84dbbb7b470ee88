// The page and its files. They hold nothing of the app but its title, and pass no guard: a browser cannot add a header
// to them, and a person needs the page in order to give one.
import type { HttpServer } from '@nestjs/common';
import type { HttpRequest } from '../common/types.js';
import { addressOf, segmentsOf } from '../views/routes/address.js';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#4f46e5"/><path d="M8 11h16M11 16h10M14 21h4" stroke="#fff" stroke-width="2.5" stroke-linecap="round"/></svg>`;

const escaped = (text: string): string => text.replaceAll(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** Addresses are relative to the page, so that they hold behind a proxy that serves the app under a path. */
const html = (title: string, folder: string, root: string): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${escaped(title)}</title>
<link rel="icon" href="${folder}icon.svg">
<link rel="stylesheet" href="${folder}explorer.css">
<script type="module" src="${folder}explorer.js"></script>
</head>
<body data-folder="${folder}" data-root="${root}"><noscript>The explorer needs JavaScript.</noscript></body>
</html>
`;

export function send(adapter: HttpServer, response: object, type: string, body: string): void {
  const headers = {
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Security-Policy': POLICY,
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'private, no-cache',
  };
  for (const [name, value] of Object.entries(headers)) adapter.setHeader(response, name, value);
  adapter.reply(response, body, 200);
}

export function servePage(adapter: HttpServer, path: string, title: string): void {
  const serve = (at: string, type: string, content: (request: HttpRequest) => string | Promise<string>): void => {
    adapter.get(at, async (request: HttpRequest, response: object) => {
      send(adapter, response, type, await content(request));
      // Fastify waits for a reply that an async handler returns.
      return response;
    });
  };
  const segments = segmentsOf(path);
  serve(path, 'text/html', (request) => {
    const folder = addressOf(request).path.endsWith('/') ? './' : `./${segments.at(-1)}/`;
    return html(title, folder, folder + '../'.repeat(segments.length));
  });
  serve(`${path}/icon.svg`, 'image/svg+xml', () => ICON);
  serve(`${path}/explorer.js`, 'text/javascript', async () => (await import('./bundle.cjs')).script);
  serve(`${path}/explorer.css`, 'text/css', async () => (await import('./bundle.cjs')).style);
}
