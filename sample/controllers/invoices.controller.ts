import { Controller, NotFoundException, UseFilters } from '@nestjs/common';
import { ApiHeader, ApiUnauthorizedResponse } from '@nestjs/swagger';
import {
  AggregateModelMixin,
  Aggregates,
  applyQ,
  BaseFilterBackend,
  CharFilter,
  CsvRenderer,
  DateTimeFilter,
  DecimalFilter,
  DefaultOrdering,
  FilternautBackend,
  FilternautFilters,
  type HttpRequest,
  ModelSerializer,
  NdjsonRenderer,
  or,
  OrderingBackend,
  OrderingFields,
  Q,
  ReadOnlyModelController,
  UseRenderers,
  UseSerializer,
} from 'nestjs-filternaut';
import type { SelectQueryBuilder } from 'typeorm';
import { Invoice } from '../entities/index.js';
import { COMPARE } from './compare.js';
import { requireCustomer } from './login.js';

const ID = /^\d+$/;
const DATE_PARTS = [
  'date',
  'date__lte',
  'date__gt',
  'year',
  'year__gte',
  'month',
  'day',
  'quarter',
  'week',
  'week_day',
  'iso_week_day',
];

@Controller('invoices')
@UseFilters(FilternautBackend, OrderingBackend)
@FilternautFilters([
  new DateTimeFilter('invoiceDate', { lookups: [...COMPARE, ...DATE_PARTS] }),
  new DecimalFilter('total', { lookups: COMPARE, default: '1.00', defaultLookup: 'gte' }),
  or(new CharFilter('billingCountry'), new CharFilter('billingState')),
])
@OrderingFields('id', 'invoiceDate', 'total', 'billingState')
@DefaultOrdering('-invoiceDate')
@Aggregates({
  groups: ['billingCountry', 'customer.lastName', 'invoiceDate'],
  measures: { revenue: { sum: 'total' }, largest: { max: 'total' }, linesSold: { count: 'lines' } },
})
@UseRenderers(new CsvRenderer(), new NdjsonRenderer())
@UseSerializer(
  new ModelSerializer(Invoice, {
    fields: ['id', 'customer', 'invoiceDate', 'billingCountry', 'billingState', 'total'],
  }),
)
export class InvoicesController extends AggregateModelMixin(ReadOnlyModelController<Invoice>) {}

@Controller('customers/:customerId/invoices')
export class CustomerInvoicesController extends InvoicesController {
  override async getQueryset(request: HttpRequest<{ customerId: string }>): Promise<SelectQueryBuilder<Invoice>> {
    const customer = request.params.customerId;
    if (!ID.test(customer)) throw new NotFoundException();
    return applyQ(await super.getQueryset(request), Q({ customer }));
  }
}

/** Keeps the invoices of the customer who is logged in. */
class OwnInvoicesBackend extends BaseFilterBackend {
  filterQueryset(request: HttpRequest, builder: SelectQueryBuilder<Invoice>): SelectQueryBuilder<Invoice> {
    return applyQ(builder, Q({ customer: requireCustomer(request) }));
  }
}

@Controller('my/invoices')
@UseFilters(OwnInvoicesBackend)
@ApiHeader({ name: 'X-Customer-Id', required: true })
@ApiUnauthorizedResponse({ description: 'The header is missing.' })
export class MyInvoicesController extends InvoicesController {}
