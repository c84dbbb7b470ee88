import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { FilternautModule } from 'nestjs-filternaut';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { AlbumsController } from './controllers/albums.controller.js';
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
import { OrdersController } from './controllers/orders.controller.js';
import { CatalogController, TracksController } from './controllers/tracks.controller.js';
import { WISH_POLICIES, WishesController, WishlistsController } from './controllers/wishlists.controller.js';
import { connectionOptions } from './database.js';
import { ENTITIES } from './entities/index.js';

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...connectionOptions(), entities: ENTITIES, synchronize: true }),
    TypeOrmModule.forFeature(ENTITIES),
    FilternautModule.forRoot({ policies: WISH_POLICIES, ownEtags: false }),
    ExplorerModule.forRoot({ title: 'Music store', guards: [] }),
  ],
  controllers: [
    HomeController,
    TracksController,
    CatalogController,
    ArtistsController,
    AlbumsController,
    AlbumChartController,
    GenresController,
    CustomersController,
    InvoicesController,
    CustomerInvoicesController,
    MyInvoicesController,
    OrdersController,
    EmployeesController,
    WishlistsController,
    WishesController,
  ],
})
export class StoreModule {}
