// Chooses between a route's JSON reply and its exports.
import { keyedBy } from '../../common/error-bag.js';
import { ValidationError } from '../../common/errors.js';
import { chooseFrom, excerpt } from '../../common/wording.js';
import { essenceOf, JSON_FORMAT, type Renderer } from '../../renderers/renderer.js';
import type { RequestContext } from '../request/context.js';

const JSON_RANGES = ['application/json', 'application/*', '*/*'];

/** The media ranges of an `Accept` header, the most wanted first. Among equals, a wildcard comes last. */
function rangesOf(accept: string): string[] {
  return accept
    .split(',')
    .map((item) => ({ range: essenceOf(item), quality: Number(/;\s*q\s*=\s*([\d.]+)/i.exec(item)?.[1] ?? 1) }))
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality || Number(a.range.endsWith('*')) - Number(b.range.endsWith('*')))
    .map(({ range }) => range);
}

function byAccept(renderers: readonly Renderer[], accept: string): Renderer | undefined {
  for (const range of rangesOf(accept)) {
    // A browser asks for HTML first, and then for types such as XML that its user never chose.
    if (JSON_RANGES.includes(range) || range === 'text/html') return undefined;
    const renderer = renderers.find(({ mediaType }) => essenceOf(mediaType) === range);
    if (renderer) return renderer;
  }
  return undefined;
}

function byFormat(renderers: readonly Renderer[], asked: string): Renderer | undefined {
  const name = asked.trim().toLowerCase();
  const renderer = renderers.find(({ format }) => format === name);
  if (renderer || name === JSON_FORMAT) return renderer;
  const formats = [JSON_FORMAT, ...renderers.map(({ format }) => format)];
  throw new ValidationError(`"${excerpt(asked)}" is not a format. ${chooseFrom(formats)}`);
}

/** The renderer that the request asks for, or none for JSON. On a route that has renderers, it also sets `Vary`. */
export function negotiate(context: RequestContext): Renderer | undefined {
  const { renderers, names } = context.route;
  if (renderers.length === 0) return undefined;
  context.varyBy('Accept');
  const { params, request } = context;
  return keyedBy(names.format, () => {
    const asked = params.one(names.format) as string | undefined;
    return asked === undefined ? byAccept(renderers, String(request.headers.accept ?? '')) : byFormat(renderers, asked);
  });
}
