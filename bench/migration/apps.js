// Serves the guide's route with each library. Both functions give a way to GET a query string, and to stop.
import * as nest from '@nestjs/common';
import { getRepositoryToken, InjectRepository } from '@nestjs/typeorm';
import { Paginate, paginate } from 'nestjs-paginate';
import { DataSource } from 'typeorm';
import * as library from '../build/lib/index.js';
import { controllerOf, startApp } from '../support/app.js';
import { Cat } from './cats.js';
import { CODE, evaluate } from './guide.js';

const { Controller, Get, Query, UseFilters } = nest;
const NAMES = { ...library, Controller, Get, Query, UseFilters, InjectRepository, Cat };

/** What the guide says that both replies have in common. The order of a cat's toys is not among it. */
function comparable({ data, meta: { itemsPerPage, totalItems, currentPage, totalPages }, links }) {
  data.forEach(({ toys }) => toys?.sort((a, b) => a.id - b.id));
  return { data, itemsPerPage, totalItems, currentPage, totalPages, next: !!links.next, previous: !!links.previous };
}

async function serve(metadata) {
  const { origin, close } = await startApp(metadata);
  async function get(query) {
    // URLSearchParams encodes each comma, as many front ends do.
    const response = await fetch(`${origin}/cats?${new URLSearchParams(query)}`);
    const body = await response.json();
    return response.ok ? { status: response.status, ...comparable(body) } : { status: response.status, body };
  }
  return { get, close };
}

export function servePeer(dataSource) {
  const { config } = evaluate(CODE, NAMES);
  const list = (query) => paginate(query, dataSource.getRepository(Cat), config);
  return serve({ controllers: [controllerOf('cats', Paginate(), list)] });
}

export function serveOurs(dataSource, code = CODE) {
  const { CatsController, filternaut } = evaluate(code, NAMES);
  return serve({
    imports: [filternaut],
    controllers: [CatsController],
    providers: [
      { provide: DataSource, useValue: dataSource },
      { provide: getRepositoryToken(Cat), useValue: dataSource.getRepository(Cat) },
    ],
  });
}
