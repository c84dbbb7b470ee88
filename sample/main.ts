import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { DataSource } from 'typeorm';
import { fillIfEmpty } from './catalogue/catalogue.js';
import { readChinook } from './catalogue/chinook.js';
import { generateCatalogue } from './catalogue/generate.js';
import { StoreModule } from './store.module.js';

const WORTH_TRYING = [
  '/explorer (browse, filter, chart and edit it all)',
  '/tracks?name__icontains=love&unitPrice__lt=1.50&ordering=-milliseconds',
  '/tracks?search=river&facets=genre,unitPrice,playlist&fields=name,album.title',
  '/tracks?where=genre=2+or+(genre=6+and+composer__isnull=true)',
  '/tracks?genre=2&ordering=name&format=csv',
  '/artists?genre=Jazz&ordering=-albumCount',
  '/albums?tracks__milliseconds__gt=450000&expand=artist&limit=3',
  '/artists/1/albums',
  '/search/tracks?search=love (the best match comes first)',
  '/tickets?unassigned=true&facets=mine,overdue,unassigned (the header X-Employee-Id: 3 shows the staff notes too)',
  '/invoices?invoiceDate__year=2024&total__gte=8',
  '/invoices/aggregate?group=billingCountry,invoiceDate:year&ordering=-revenue',
  '/wishes?wishlist=1 (with the header X-Customer-Id: 1, /wishlists has a private list too)',
  '/customers?firstName=Ana (a 400: it needs lastName too)',
  '/docs',
];

const { PORT = '', CHINOOK_JSON } = process.env;

const app = await NestFactory.create(StoreModule, { logger: ['warn', 'error'] });
await fillIfEmpty(app.get(DataSource), () => (CHINOOK_JSON ? readChinook(CHINOOK_JSON) : generateCatalogue()));
SwaggerModule.setup(
  'docs',
  app,
  SwaggerModule.createDocument(app, new DocumentBuilder().setTitle('Music store').build()),
);
await app.listen(PORT === '' ? 3000 : PORT, '127.0.0.1');

const origin = await app.getUrl();
console.log(['The store is open. Try:', ...WORTH_TRYING.map((path) => `  ${origin}${path}`)].join('\n'));
