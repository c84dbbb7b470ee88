import { RequestError } from '../../common/errors.js';
import { type HttpRequest, isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { withNestedKeys } from '../../params/form-keys.js';
import { essenceOf } from '../../renderers/renderer.js';

export const MERGE_PATCH = 'application/merge-patch+json';

type Message = Pick<HttpRequest, 'method' | 'headers'>;

const mediaTypeOf = ({ headers }: Message): string => essenceOf(String(headers['content-type'] ?? ''));

export const isMergePatch = (request: Message): boolean =>
  request.method === 'PATCH' && mediaTypeOf(request) === MERGE_PATCH;

export const isForm = (request: Message): boolean =>
  ['application/x-www-form-urlencoded', 'multipart/form-data'].includes(mediaTypeOf(request));

/** Whether the client sent a body that no parser has made values of. Fastify hands plain text on as it is. */
function isUnparsed(request: HttpRequest): boolean {
  const { body, headers } = request;
  if (!(Number(headers['content-length']) > 0) && headers['transfer-encoding'] === undefined) return false;
  return (
    body === undefined ||
    ArrayBuffer.isView(body) ||
    (typeof body === 'string' && !mediaTypeOf(request).endsWith('json'))
  );
}

/** curl labels a body as a form unless it is told otherwise. JSON would then be one unknown field, and be ignored. */
function fieldsOfForm(form: Readonly<Record<string, unknown>>): unknown {
  if (Object.keys(form).some((key) => /^\s*\[?\s*\{\s*"/.test(key))) {
    throw new RequestError(
      415,
      'The body is JSON, but its Content-Type is that of a form. Send it as application/json.',
    );
  }
  return withNestedKeys(form);
}

/** The body of a write, the same on Express and Fastify. One that nothing parsed is a 415. */
export function bodyOf(request: HttpRequest): unknown {
  const { body } = request;
  if (!isUnparsed(request)) return isForm(request) && isRecord(body) ? fieldsOfForm(body) : body;
  const type = mediaTypeOf(request);
  const problem = type ? `This route cannot read a body of type ${excerpt(type)}.` : 'The body has no Content-Type.';
  const remedy = type === 'application/json' ? 'The server has no JSON parser.' : 'Send it as application/json.';
  throw new RequestError(415, `${problem} ${remedy}`);
}
