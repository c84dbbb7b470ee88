import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { FilternautModule } from 'nestjs-filternaut';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { AlbumsController, ArtistAlbumsController } from './controllers/albums.controller.js';
import { ArtistsController } from './controllers/artists.controller.js';
import { AlbumChartController } from './controllers/charts.controller.js';
import { CustomersController } from './controllers/customers.controller.js';
import { EmployeesController } from './controllers/employees.controller.js';
import { GenresController } from './controllers/genres.controller.js';
import { HomeController } from './controllers/home.controller.js';
import {
  CustomerInvoicesController,
  InvoicesController,
  MyInvoicesController,
} from './controllers/invoices.controller.js';
import { MediaTypesController } from './controllers/media-types.controller.js';
import { OrdersController } from './controllers/orders.controller.js';
import {
  recordTicketEvents,
  StaffController,
  TICKET_POLICIES,
  TicketEventsController,
  TicketsController,
} from './controllers/tickets.controller.js';
import { CatalogController, TracksController, TrackSearchController } from './controllers/tracks.controller.js';
import { WISH_POLICIES, WishesController, WishlistsController } from './controllers/wishlists.controller.js';
import { connectionOptions } from './database.js';
import { ENTITIES } from './entities/index.js';

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...connectionOptions(), entities: ENTITIES, synchronize: true }),
    TypeOrmModule.forFeature(ENTITIES),
    FilternautModule.forRoot({
      policies: [...WISH_POLICIES, ...TICKET_POLICIES],
      onChange: recordTicketEvents,
      errorCodes: true,
      ownEtags: false,
    }),
    ExplorerModule.forRoot({ title: 'Music store', guards: [] }),
  ],
  controllers: [
    HomeController,
    TracksController,
    CatalogController,
    TrackSearchController,
    ArtistsController,
    AlbumsController,
    ArtistAlbumsController,
    AlbumChartController,
    GenresController,
    MediaTypesController,
    CustomersController,
    InvoicesController,
    CustomerInvoicesController,
    MyInvoicesController,
    OrdersController,
    EmployeesController,
    WishlistsController,
    WishesController,
    StaffController,
    TicketsController,
    TicketEventsController,
  ],
})
export class StoreModule {}
