import { expect, it } from '@jest/globals';
import { ListController, ModelSerializer } from 'nestjs-filternaut';
import { Label, Note, Ticket, useDesk } from '../support/desk.js';

const db = useDesk();
const label = new ModelSerializer(Label, { fields: [{ loud: ({ name }) => name.toUpperCase() }] });
const ticket = new ModelSerializer(Ticket, { fields: ['subject', { labels: label }] });
const notes = (fields) =>
  ListController.asView({
    path: 'notes',
    entity: Note,
    serializer: new ModelSerializer(Note, { fields, choosable: true }),
  });

it('shows a relation through another serializer, at any depth', async () => {
  const app = await db.serve([notes(['id', { ticket }])]);
  expect(await app.rows('/notes')).toEqual([
    { id: 1, ticket: { subject: 'Printer', labels: [{ loud: 'BUG' }] } },
    { id: 2, ticket: { subject: 'Invoice', labels: [] } },
  ]);
  expect((await app.rows('/notes?fields=ticket.subject'))[0]).toEqual({ ticket: { subject: 'Printer' } });
});

it("stops the boot for another entity's serializer", () =>
  expect(db.serve([notes([{ ticket: label }])])).rejects.toThrow('"ticket" has a serializer'));
