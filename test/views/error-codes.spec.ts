import { expect, it } from '@jest/globals';
import { Controller } from '@nestjs/common';
import {
  IsAuthenticatedOrReadOnly,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  RowAction,
  UseSerializer,
} from 'nestjs-filternaut';
import { as } from '../support/app.js';
import { Ticket, useDesk } from '../support/desk.js';

const db = useDesk();

@Controller('tickets')
@UseSerializer(new ModelSerializer(Ticket, { fields: ['id'], writable: ['subject'] }))
class Tickets extends ModelController<Ticket> {
  @RowAction('close', { when: Q({ status: 'open' }) }) close() {}
  override performDestroy(_request, { id }: Ticket, { manager }) {
    return manager.delete(Ticket, id);
  }
}
const policies = [policy(Ticket, { read: true, write: () => Q({ ownerId: 1 }) })];

it.each([
  ['invalid', 'PATCH', '/1', { subject: null }, as({})],
  ['not_authenticated', 'PATCH', '/1', {}, {}],
  ['forbidden', 'PATCH', '/3', {}, as({})],
  ['not_found', 'GET', '/9', undefined, {}],
  ['unique', 'PATCH', '/1', { subject: 'Screen' }, as({})],
  ['in_use', 'DELETE', '/1', undefined, as({})],
  ['stale', 'PATCH', '/1', {}, { ...as({}), 'if-match': '"old"' }],
  ['wrong_state', 'POST', '/2/close', undefined, as({})],
])('an error has the code %s only under errorCodes', async (code, method, path, body, headers) => {
  const codes = [];
  for (const errorCodes of [true, false]) {
    const options = { errorCodes, policies, ownEtags: false, permissions: [IsAuthenticatedOrReadOnly] };
    const app = await db.serve({ controllers: [Tickets], options });
    codes.push((await app.send(method, `/tickets${path}`, body, headers)).body.code);
  }
  expect(codes).toEqual([code, undefined]);
});
