// The second process of the part `exports`. It has a small heap, and serves the same CSV file in two ways.
import { Readable } from 'node:stream';
import { Query, StreamableFile } from '@nestjs/common';
import { stringify } from 'csv-stringify/sync';
import { DataSource } from 'typeorm';
import { CsvRenderer, FilternautModule, ListController, ModelSerializer, OrderingBackend } from '../build/lib/index.js';
import { Track } from '../build/sample/entities/index.js';
import { controllerOf, startApp } from '../support/app.js';
import { openStore } from '../support/store.js';

const FIELDS = ['id', 'name', 'composer', 'milliseconds', 'bytes', 'unitPrice'];
const BATCH_ROWS = 1000;

const [db, tracks] = process.argv.slice(2);
const { dataSource, database } = await openStore(db, Number(tracks));

/** The bare driver feeds `csv-stringify` from one statement, and holds its connection while the client reads. */
async function* bareFile(column) {
  const lines = (records) => stringify(records, { record_delimiter: '\r\n' });
  const sql = `SELECT ${FIELDS.map((field) => `"${field}"`)} FROM track ORDER BY ${[...new Set([column, 'id'])]}`;
  yield `\ufeff${lines([FIELDS])}`;
  for await (const rows of database.batches(dataSource.driver, sql, BATCH_ROWS)) {
    // SQLite gives a decimal as a number.
    yield lines(rows.map((row) => [...row.slice(0, -1), Number(row.at(-1)).toFixed(2)]));
  }
}

const ours = await startApp({
  imports: [FilternautModule.forRoot()],
  providers: [{ provide: DataSource, useValue: dataSource }],
  controllers: [
    ListController.asView({
      path: 'tracks',
      entity: Track,
      backends: [OrderingBackend],
      orderingFields: ['id', 'name'],
      serializer: new ModelSerializer(Track, { fields: FIELDS }),
      renderers: [new CsvRenderer()],
    }),
  ],
});
const raw = await startApp({
  controllers: [
    controllerOf('tracks', Query('ordering'), (ordering) => {
      const file = bareFile(ordering === 'name' ? 'name' : 'id');
      return new StreamableFile(Readable.from(file, { objectMode: false }));
    }),
  ],
});

process.on('disconnect', () => process.exit());
process.send({ ours: ours.origin, raw: raw.origin });
