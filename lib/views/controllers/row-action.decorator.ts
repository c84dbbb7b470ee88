import { ConfigurationError } from '../../common/errors.js';
import { chooseFrom, suggest } from '../../common/wording.js';
import { isQ } from '../../q/q.js';
import { bulkRowAction, rowAction } from '../actions/row-action.js';
import { ACTIONS, markRowAction, routesOfRowAction } from '../declarations/action-table.js';
import type { Class } from '../declarations/declarations.js';
import type { RowActionOptions } from '../declarations/row-action.js';
import { GenericController } from '../hooks/generic.controller.js';
import { GENERIC } from '../routes/route.js';
import { addActionMethod } from './mixins.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const OPTION_NAMES = ['method', 'when', 'message', 'input', 'rule', 'bulk'];

function mistakeIn(prototype: object, name: string, options: RowActionOptions): string | undefined {
  const { method = 'POST', rule = 'update', when, input, bulk } = options;
  const unknown = Object.keys(options).find((key) => !OPTION_NAMES.includes(key));
  if (!(GENERIC in prototype)) return 'needs a generic controller, such as a ModelController.';
  if (!/^[\w-]+$/.test(name)) return 'needs a name of letters, digits, "-" and "_".';
  if (unknown !== undefined) return `has no option "${unknown}".${suggest(unknown, OPTION_NAMES)}`;
  if (!METHODS.includes(method)) return `has the method "${method}". ${chooseFrom(METHODS)}`;
  if (!['update', 'read'].includes(rule)) return 'takes the rule "update" or "read".';
  if (when !== undefined && typeof when !== 'function' && !isQ(when)) {
    return 'takes a Q as "when", or a function that gives one.';
  }
  return method === 'GET' && (input ?? bulk)
    ? 'with the method GET has no body and changes no rows, so it takes neither "input" nor "bulk".'
    : undefined;
}

/**
 * Adds a verb to each row of a generic controller, at `POST /:id/<name>`. The row is found, checked and locked as for an
 * update. The method gets the request, the row and a {@link RowActionContext}, and what it changes on the row is stored.
 *
 * @example
 * ```ts
 * class AlbumsController extends ModelController<Album> {
 *   @RowAction('publish', { when: Q({ published: false }), message: 'It is published already.' })
 *   publish(request: AuthedRequest, album: Album, { afterCommit }: RowActionContext) {
 *     album.published = true;
 *     afterCommit(() => mailer.send(request.user.email, `${album.title} is out.`));
 *   }
 * }
 * ```
 */
export function RowAction(name: string, options: RowActionOptions = {}): MethodDecorator {
  return (prototype, handler) => {
    const type = prototype.constructor as Class;
    const refuse = (mistake: string): never => {
      throw new ConfigurationError(`${type.name}.${String(handler)}: @RowAction ${mistake}`);
    };
    const mistake = mistakeIn(prototype, name, options);
    if (mistake) refuse(mistake);
    if (handler in GenericController.prototype || handler in ACTIONS) {
      refuse('is on a method that the library calls itself. Rename the method.');
    }
    const row = { ...options, name, handler: String(handler) };
    for (const route of routesOfRowAction(row)) {
      if (Object.hasOwn(prototype, route.name)) {
        refuse(
          `needs the method name "${route.name}" for its route. Use the decorator once on a method, and rename any other of that name.`,
        );
      }
      addActionMethod(type, route.name, route.bulk ? bulkRowAction : rowAction);
    }
    markRowAction(type, row);
  };
}
