// Runs beside a build of the library, sends an app huge queries, and prints the message that each one gets.
import { once } from 'node:events';
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { EntitySchema } from 'typeorm';
import * as filternaut from './index.js';

const SIZE = 10_000_000;
const fill = (piece) => piece.repeat(SIZE / piece.length);

const entity = new EntitySchema({
  name: 'Item',
  columns: { id: { type: Number, primary: true }, text: { type: String } },
});
const controller = filternaut.ReadOnlyModelController.asView({
  path: 'items',
  entity,
  backends: [filternaut.FilterSetBackend, filternaut.SearchBackend, filternaut.WhereBackend],
  filterFields: [{ id: ['exact', 'in'], text: ['exact', 'in'] }],
  searchFields: ['text'],
  pagination: new filternaut.CursorPagination(),
});
const database = TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', entities: [entity] });
class App {}
Module({ imports: [database, filternaut.FilternautModule.forRoot()], controllers: [controller] })(App);

const app = await NestFactory.create(App, { logger: false });
app.getHttpServer().maxHeaderSize = 2 * SIZE;
await app.listen(0, '127.0.0.1');

const QUERIES = {
  'a list of numbers': ['id__in=', '1,'],
  'a list of texts': ['text__in=', 'a,'],
  'a list with encoded commas': ['id__in=', '1%2C'],
  'a repeated key': ['', 'id__in=1&'],
  'a text': ['text=', '%C3%A9'],
  'a number': ['id=', '9'],
  spaces: ['text=a', '+'],
  'stray percent signs': ['text=', '%'],
  'a search': ['search=', 'a,'],
  'a where': ['where=', '('],
  'a cursor': ['cursor=', 'W1tb'],
};

const messages = {};
for (const [name, [start, piece]] of Object.entries(QUERIES)) {
  // On a busy machine, a connection that is kept alive can time out while the next query is being made.
  const request = get(`${await app.getUrl()}/items?${start}${fill(piece)}`, { agent: false });
  const [response] = await once(request, 'response');
  messages[name] = String((await json(response)).message);
}
const { errors } = new filternaut.IntegerFilter('id', { lookups: ['in'] }).parse({ id: Array(SIZE / 2).fill(1) });
messages['an array'] = String(Object.values(errors));

console.log(JSON.stringify(messages));
await app.close();
